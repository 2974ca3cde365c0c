{# Whether an amount that is written off or overdue is more than a residue of a loan of that size.
   Under a thousandth of the loan it never is, and over a hundredth it always is. #}
{% macro is_material(amount, size, limit='rule.immaterial_amount') -%}
    ({{ amount }} > greatest(least(0.01 * {{ size }}, {{ limit }}), 0.001 * {{ size }}))
{%- endmacro %}


{# Whether a report, or a tape's row, shows a trigger of default. It expects that row's columns, and
   int_default_rule joined as rule. #}
{% macro meets_default_rule(row) -%}
    coalesce(
        {{ row }}.owes and (
            {{ row }}.days_past_due >= rule.default_days
            and not (rule.forbearance_stops_default and coalesce({{ row }}.in_forbearance, false))
            or rule.is_nonaccrual_default and {{ row }}.is_nonaccrual
            or list_contains(rule.default_ratings, {{ row }}.risk_rating)
        ),
        false
    )
{%- endmacro %}


{# The part of a loan that is the lender's own. It is null where nothing is owed. #}
{% macro own_share() -%}
    if(balance > 0, balance / (balance + coalesce(participation_sold, 0)), null)
{%- endmacro %}
