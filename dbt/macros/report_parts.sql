{# Whether a report is among those that table_in_parts is now taking. Elsewhere all are. #}
{% macro is_in_part(part='part') -%}
    (getvariable('report_part') is null or {{ part }} = getvariable('report_part'))
{%- endmacro %}
