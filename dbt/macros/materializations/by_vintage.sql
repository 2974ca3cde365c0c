{# A period table. It keeps each vintage whose source_hash is still among those of the model that
   meta.hashes names, and each one that is not requested. The model's SQL gives the other rows.

   dbt's incremental tables would write the new rows twice, and hold them in memory in between. #}
{% materialization by_vintage, adapter='duckdb' %}
    {% set table, kept = this.incorporate(type='table'), [] %}
    {% if load_cached_relation(this) and not should_full_refresh() %}
        {% set query %}
            select distinct vintage from {{ table }}
            where not {{ is_requested('vintage') }}
                or source_hash in (select source_hash from {{ ref(model.config.meta.hashes) }})
        {% endset %}
        {% do kept.extend(run_query(query).columns[0].values() | map('int')) %}
    {% endif %}
    {% call statement('clear', auto_begin=false) %}
        {% if kept %}delete from {{ table }} where not list_contains({{ kept }}, vintage);
        {% else %}drop table if exists {{ table }};
        {% endif %}
        -- The new rows can then take the place of the old in the file.
        checkpoint;
    {% endcall %}
    {{ run_hooks(pre_hooks) }}
    {% call statement('main') %}
        set variable kept_vintages = {{ kept }}::int[];
        {% if kept %}insert into {{ table }}{% else %}create table {{ table }} as{% endif %}
        ({{ compiled_code }});
        reset variable kept_vintages;
    {% endcall %}
    {{ run_hooks(post_hooks) }}
    {% do persist_docs(table, model) %}
    {% do adapter.commit() %}
    {{ return({'relations': [table]}) }}
{% endmaterialization %}
