"""Refusing to take a guarantor's share off losses that may be net of it already."""

from lossbook_pipeline.books.loans.read.sba import SBA_7A, SBA_504
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

# Under a large guarantee, some whole losses are bound to pass the lender's own share of the loan.
_LARGE_SHARE, _LEAST_CHARGE_OFFS = 0.7, 5
# Of many small programmes, one can have only small losses by chance. The others show how often.
_CHANCE = 0.01
_WITHIN_OWN_SHARE = f"""
    with programmes as (
        select
            program, count(*) as losses,
            count_if(charge_off_amount <= 1.01 * approved_amount * (1 - guaranteed_share)) as small
        from marts.loans
        where status = 'charged_off' and charge_off_amount > 0
            and guaranteed_share >= {_LARGE_SHARE} and program not in ('{SBA_7A}', '{SBA_504}')
        group by program
    ),
    others as (select sum(small) / sum(losses) as share from programmes where small < losses)
    select program, losses from programmes, others
    where losses >= {_LEAST_CHARGE_OFFS} and small = losses
        and coalesce(share, 0) ** losses * (select count(*) from programmes) < {_CHANCE}
    order by program
"""


def check_charge_offs_are_whole(warehouse: Warehouse, settings: Settings) -> None:
    if settings.allowance.guarantees != "auto":
        return
    for program, count in warehouse.read(_WITHIN_OWN_SHARE).iter_rows():
        raise UserError(
            f"{program} has {count:,} guaranteed loans charged off, and none lost more than your "
            f"own share of it. So {settings.loans.columns.charge_off_amount} may be net of the "
            f"guarantee, which must not be taken off twice. In {SETTINGS_FILE}, under [allowance], "
            'set guarantees = "before" if those amounts are your own part, or "after" if they are '
            "the whole loss."
        )
