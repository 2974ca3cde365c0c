{# Whether a vintage is among those of --vars '{vintages: [2005, 2006]}'. A full refresh
   empties the table, so it must build every vintage whatever was asked for. #}
{% macro is_requested(vintage) -%}
    {%- if var('vintages', none) is none or should_full_refresh() -%}
        true
    {%- else -%}
        list_contains({{ var('vintages') | map('int') | list }}, {{ vintage }})
    {%- endif -%}
{%- endmacro %}


{# Whether a vintage is among those that by_vintage is now building. #}
{% macro is_to_build(vintage) -%}
    {{ is_requested(vintage) }}
    and not coalesce(list_contains(getvariable('kept_vintages'), {{ vintage }}), false)
{%- endmacro %}


{# Their spells, to be joined to their vintages' periods.

   DuckDB joins 2,048 spells at a time, and gives all their rows of one period together. In this
   order, each macro value then comes in a long run, which is stored once. That needs the joins to
   be made as they are written: see the model's hooks. #}
{% macro spells_to_build() -%}
    select
        spells.*,
        wanted.source_hash
    from {{ ref('int_loan_spells') }} as spells
    inner join {{ ref('int_vintage_hashes') }} as wanted on spells.vintage = wanted.vintage
    where {{ is_to_build('spells.vintage') }}
    order by spells.vintage, spells.place, spells.first_month, spells.industry
{%- endmacro %}


{# Their facilities or accounts. #}
{% macro lines_to_build(panel) -%}
    select
        lines.*,
        wanted.source_hash
    from {{ ref(panel) }} as lines
    inner join {{ ref('int_panel_hashes') }} as wanted
        on wanted.panel = '{{ panel }}' and lines.vintage = wanted.vintage
    where {{ is_to_build('lines.vintage') }}
{%- endmacro %}
