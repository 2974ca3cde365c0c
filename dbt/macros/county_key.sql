{# A county's name without case, accents, punctuation or its kind: "St. Mary's Parish" and
   "SAINT MARYS" both give STMARYS. "city" stays, to tell Baltimore city from Baltimore County. #}
{% macro county_key(name) -%}
    regexp_replace(
        regexp_replace(
            regexp_replace(
                upper(strip_accents({{ name }})),
                ' (COUNTY|PARISH|CITY AND BOROUGH|BOROUGH|CENSUS AREA|MUNICIPIO|MUNICIPALITY)$',
                ''
            ),
            '^SAINT(E?) ',
            'ST\1'
        ),
        '[^A-Z]',
        '',
        'g'
    )
{%- endmacro %}
