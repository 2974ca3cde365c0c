{# dbt's own table takes a dozen statements, to keep the old rows readable while it builds. Nobody
   reads the private database, and on a small book those statements are most of dbt's time. #}
{% materialization plain_table, adapter='duckdb' %}
    {% set table = this.incorporate(type='table') %}
    {{ run_hooks(pre_hooks) }}
    {% call statement('main') %}
        create or replace table {{ table }} as ({{ compiled_code }});
        comment on table {{ table }} is {{ duckdb_escape_comment(model.description) }};
        {% for name, column in model.columns.items() %}
            comment on column {{ table }}."{{ name }}" is
                {{ duckdb_escape_comment(column.description) }};
        {% endfor %}
    {% endcall %}
    {{ run_hooks(post_hooks) }}
    {% do adapter.commit() %}
    {{ return({'relations': [table]}) }}
{% endmaterialization %}
