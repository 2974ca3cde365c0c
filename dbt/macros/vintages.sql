{# Whether a vintage is among those of --vars '{vintages: [2005, 2006]}'. A full refresh
   empties the table, so it must build every vintage whatever was asked for. #}
{% macro is_requested(vintage) -%}
    {%- if var('vintages', none) is none or should_full_refresh() -%}
        true
    {%- else -%}
        list_contains({{ var('vintages') | map('int') | list }}, {{ vintage }})
    {%- endif -%}
{%- endmacro %}


{# The pre-hook of a period table. dbt's delete+insert would keep the rows of a vintage that has
   no loans any more, since it deletes only the keys that it inserts. #}
{% macro delete_outdated_vintages(hashes='int_vintage_hashes') -%}
    {%- if is_incremental() -%}
        delete from {{ this }}
        where
            {{ is_requested('vintage') }}
            and source_hash not in (select source_hash from {{ ref(hashes) }})
    {%- endif -%}
{%- endmacro %}


{# The spells of the requested vintages that the period table lacks after that pre-hook. #}
{% macro spells_to_build() -%}
    select
        spells.*,
        wanted.source_hash
    from {{ ref('int_loan_spells') }} as spells
    inner join {{ ref('int_vintage_hashes') }} as wanted on spells.vintage = wanted.vintage
    where
        {{ is_requested('spells.vintage') }}
        {% if is_incremental() -%}
            and spells.vintage not in (select distinct vintage from {{ this }})
        {%- endif %}
{%- endmacro %}


{# The same for the facilities or the accounts. #}
{% macro lines_to_build(panel) -%}
    select
        lines.*,
        wanted.source_hash
    from {{ ref(panel) }} as lines
    inner join {{ ref('int_panel_hashes') }} as wanted
        on wanted.panel = '{{ panel }}' and lines.vintage = wanted.vintage
    where
        {{ is_requested('lines.vintage') }}
        {% if is_incremental() -%}
            and lines.vintage not in (select distinct vintage from {{ this }})
        {%- endif %}
{%- endmacro %}
