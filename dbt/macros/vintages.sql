{# Whether a vintage is among those of --vars '{vintages: [2005, 2006]}'. A full refresh
   empties the table, so it must build every vintage whatever was asked for. #}
{% macro is_requested(vintage) -%}
    {%- if var('vintages', none) is none or should_full_refresh() -%}
        true
    {%- else -%}
        list_contains({{ var('vintages') | map('int') | list }}, {{ vintage }})
    {%- endif -%}
{%- endmacro %}


{# Whether the model's table is there already, to be brought up to date. Empty text is no. #}
{% macro is_updating() -%}
    {{- 'yes' if execute and not should_full_refresh() and load_cached_relation(this) -}}
{%- endmacro %}


{# Whether a row of a table of hashes, named wanted, is of a slice that by_vintage is building. #}
{% macro is_to_build() -%}
    {{ is_requested('wanted.vintage') }} and (
        getvariable('due_hashes') is null
        or wanted.source_hash in (select unnest(getvariable('due_hashes')::ubigint[]))
    )
{%- endmacro %}


{# The vintages in which a period table lacks a slice that the query wants, or has another. #}
{% macro outdated_vintages(model, wanted) -%}
    select distinct coalesce(built.vintage, wanted.vintage) as vintage
    from (select distinct vintage, source_hash from {{ model }}) as built
    full join ({{ wanted }}) as wanted on built.source_hash = wanted.source_hash
    where built.source_hash is null or wanted.source_hash is null
{%- endmacro %}


{# The slices of the term loans' table by month or by year. #}
{% macro period_slices(period) -%}
    select * from {{ ref('int_period_hashes') }} as wanted
    where wanted.period = '{{ period }}'
{%- endmacro %}


{# The spells that reach into a relation named slices, to be joined to it.

   DuckDB joins 2,048 spells at a time, and gives all their rows of one period together. In this
   order, each macro value then comes in a long run, which is stored once. That needs the joins to
   be made as they are written: see the model's hooks. #}
{% macro spells_to_build() -%}
    select spells.*
    from {{ ref('int_loan_spells') }} as spells
    inner join (select vintage, min(period_start) as since from slices group by vintage) as due
        on spells.vintage = due.vintage and spells.last_month >= due.since
    order by spells.vintage, spells.place, spells.first_month, spells.industry
{%- endmacro %}


{# The facilities or accounts of the vintages to build. #}
{% macro lines_to_build(panel) -%}
    select
        lines.*,
        wanted.source_hash
    from {{ ref(panel) }} as lines
    inner join {{ ref('int_panel_hashes') }} as wanted
        on wanted.panel = '{{ panel }}' and lines.vintage = wanted.vintage
    where {{ is_to_build() }}
{%- endmacro %}
