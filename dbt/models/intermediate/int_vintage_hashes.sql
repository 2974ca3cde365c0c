with macro_state as (
    select
        hash(
            {{ rows_hash(ref('int_macro_known')) }},
            {{ rows_hash(ref('int_extra_series')) }}
        ) as macro_hash
)

select
    spells.vintage,
    count(*) as loans,
    hash(sum(hash(spells)::hugeint), max(macro_state.macro_hash)) as source_hash  -- noqa: RF02
from {{ ref('int_loan_spells') }} as spells
cross join macro_state
group by spells.vintage
