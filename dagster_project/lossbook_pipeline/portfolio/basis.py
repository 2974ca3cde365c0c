"""The basis on which the settings ask for the allowance."""

from collections.abc import Iterator

from lossbook.projections.allowance import Basis
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.settings import Settings


def basis_of(settings: Settings) -> Basis:
    chosen, rule = settings.allowance, settings.reserves
    stage_rule = rule.stage_2_pd_ratio, rule.stage_2_pd_rise, rule.cure_months
    is_after = chosen.guarantees != "before"
    # Under IFRS 9, the gross carrying amount includes it.
    has_interest = (
        (chosen.standard == "ifrs9") if chosen.accrued_interest is None else chosen.accrued_interest
    )
    return Basis(chosen.standard, is_after, stage_rule, bool(chosen.discounted), has_interest)


def basis_in_words(settings: Settings) -> str:
    basis = basis_of(settings)
    is_cecl = basis.standard == "cecl"
    discounted = "not discounted" if is_cecl and not basis.is_discounted else "discounted"
    guarantees = "after" if basis.is_after_guarantees else "before"
    return f"{'CECL' if is_cecl else 'IFRS 9'}, {discounted}, {guarantees} guarantees" + (
        ", with accrued interest" * bool(settings.allowance.accrued_interest)
    )


def basis_findings(settings: Settings) -> Iterator[Finding]:
    if (settings.allowance.standard, settings.allowance.discounted) == ("ifrs9", False):
        yield warning(
            "The allowance IS discounted, since IFRS 9 requires that. Remove discounted = false "
            "from [allowance], where it bears on the CECL figures alone."
        )
