{# A period table, in slices such as one month of a vintage. It keeps each slice whose source_hash is
   still among those of the model that meta.hashes names, and each vintage that is not requested.
   The model's SQL gives the other rows.

   dbt's incremental tables would write the new rows twice, and hold them in memory in between. #}
{% materialization by_vintage, adapter='duckdb' %}
    {% set table, hashes = this.incorporate(type='table'), ref(model.config.meta.hashes) %}
    {% set is_outdated %}
        {{ is_requested('vintage') }} and source_hash not in (select source_hash from {{ hashes }})
    {% endset %}
    {% set kept_row %}select 1 from {{ table }} where not ({{ is_outdated }}) limit 1{% endset %}
    {% set keeps_rows = is_updating() and run_query(kept_row) | length > 0 %}
    {% call statement('clear', auto_begin=false) %}
        {% if keeps_rows %}delete from {{ table }} where {{ is_outdated }};
        {% else %}drop table if exists {{ table }};
        {% endif %}
        -- The new rows can then take the place of the old in the file.
        checkpoint;
    {% endcall %}
    {{ run_hooks(pre_hooks) }}
    {% call statement('main') %}
        {% if keeps_rows %}
            set variable due_hashes = (
                select coalesce(list(source_hash), []) from {{ hashes }}
                where source_hash not in (select distinct source_hash from {{ table }})
            );
            insert into {{ table }}
        {% else %}
            reset variable due_hashes;
            create table {{ table }} as
        {% endif %}
        ({{ compiled_code }});
        reset variable due_hashes;
    {% endcall %}
    {{ run_hooks(post_hooks) }}
    {% do persist_docs(table, model) %}
    {% do adapter.commit() %}
    {{ return({'relations': [table]}) }}
{% endmaterialization %}
