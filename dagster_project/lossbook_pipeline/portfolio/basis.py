"""The basis on which the settings ask for the allowance."""

from collections.abc import Iterator

from lossbook.projections.allowance import Basis
from lossbook_pipeline.findings import Finding, warning
from lossbook_pipeline.settings import Settings


def basis_of(settings: Settings) -> Basis:
    chosen, rule = settings.allowance, settings.reserves
    stage_rule = rule.stage_2_pd_ratio, rule.stage_2_pd_rise, rule.cure_months
    return Basis(
        chosen.standard, chosen.guarantees != "before", stage_rule, bool(chosen.discounted)
    )


def basis_in_words(settings: Settings) -> str:
    basis = basis_of(settings)
    is_cecl = basis.standard == "cecl"
    discounted = "not discounted" if is_cecl and not basis.is_discounted else "discounted"
    guarantees = "after" if basis.is_after_guarantees else "before"
    return f"{'CECL' if is_cecl else 'IFRS 9'}, {discounted}, {guarantees} guarantees"


def basis_findings(settings: Settings) -> Iterator[Finding]:
    if (settings.allowance.standard, settings.allowance.discounted) == ("ifrs9", False):
        yield warning(
            "The allowance IS discounted, since IFRS 9 requires that. Remove discounted = false "
            "from [allowance], where it bears on the CECL figures alone."
        )
