{# A table that is made from the reports of some loans at a time, so that no sort or grouping
   outgrows the memory. With meta.keeps_rows, the query adds to what its pre-hook has left. #}
{% materialization table_in_parts, adapter='duckdb' %}
    {% set table = this.incorporate(type='table') %}
    {% set found = run_query('select max(part) from ' ~ source('raw', 'loan_reports')) %}
    {% set last = found.columns[0].values()[0] %}
    {% set keeps_rows = model.config.meta.get('keeps_rows') and is_updating() %}
    {{ run_hooks(pre_hooks) }}
    {% call statement('main') %}
        {% for part in (['null'] if last is none else range(last | int + 1)) %}
            set variable report_part = {{ part }};
            {% if loop.first and not keeps_rows %}create or replace table {{ table }} as
            {% else %}insert into {{ table }}
            {% endif %} ({{ compiled_code }});
        {% endfor %}
        reset variable report_part;
    {% endcall %}
    {% do persist_docs(table, model) %}
    {% do adapter.commit() %}
    {{ return({'relations': [table]}) }}
{% endmaterialization %}
