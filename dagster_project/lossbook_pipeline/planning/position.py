"""The lender's capital, assets and income: from the settings, or else its own call report."""

from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from lossbook.planning.capital import OTHER_ASSETS_WEIGHT, Position, capital_path
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.portfolio.dates import as_of_date
from lossbook_pipeline.sections.planning import USUAL_TAX_PCT
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

_NEEDED = ("common_equity", "assets", "income_before_provisions")
# A bank with foreign offices files the whole bank's figure under a basis that sorts first.
_FILED = """
    select last_day(month) as day, code, 1000 * arg_min(thousands, basis::varchar) as amount
    from raw.call_report_items where bank_id = ? and last_day(month) <= ? group by all order by all
"""
_LEAST_COVERED = 0.8


@dataclass(frozen=True, eq=False)
class Lender:
    """`weights` are the loans' risk weights `by_programme`, and `incomes` are by scenario."""

    position: Position
    weights: pl.DataFrame
    incomes: dict[str, float]
    source: str

    def path(self, budget: pl.DataFrame, scenario: str) -> pl.DataFrame:
        """From that scenario's rows of a budget."""
        rows = budget.filter(scenario=scenario).join(
            self.weights, ["book", "program"], suffix="_0", maintain_order="left"
        )
        lent, late = pl.col("closing_balance") - pl.col("balance"), pl.col("in_default")
        late, sound = late - pl.col("in_default_0"), pl.col("sound_weight")
        changes = rows.group_by("quarter", maintain_order=True).agg(
            pl.sum("provision"),
            net_loans=(lent - pl.col("allowance") + pl.col("allowance_0")).sum(),
            weighted_loans=(lent * sound + late * (pl.col("defaulted_weight") - sound)).sum(),
        )
        income = self.incomes.get(scenario, self.position.income)
        return capital_path(replace(self.position, income=income), changes)


def lender_of(
    warehouse: Warehouse, settings: Settings, weights: pl.DataFrame
) -> tuple[Lender | None, list[Finding]]:
    """None where neither gives its capital."""
    options, (day, filed) = settings.capital, _filed(warehouse, settings)
    names = (*_NEEDED, "tier1_capital", "risk_weighted_assets", "tax_rate_pct", "dividends")
    stated = {name: own for name in names if (own := getattr(options, name)) is not None}
    if "common_equity" in stated:
        filed.pop("tier1_capital", None)
    known: dict[str, float] = filed | stated
    if absent := [name for name in _NEEDED if name not in known]:
        if "common_equity" not in known:
            return None, [_how_to_give()]
        told = f"Capital is not projected, since [capital] lacks {' and '.join(absent)}."
        return None, [warning(f"{told} Add that to {SETTINGS_FILE}.")]
    loans, weighted = (float(weights[name].sum()) for name in ("balance", "standardised"))
    _check(known, loans, "assets" in stated)
    others = OTHER_ASSETS_WEIGHT * max(known["assets"] - loans, 0)
    position = Position(
        known["common_equity"],
        known.get("tier1_capital", known["common_equity"]),
        known["assets"],
        known.get("risk_weighted_assets", weighted + others),
        known["income_before_provisions"],
        known.get("tax_rate_pct", USUAL_TAX_PCT) / 100,
        known.get("dividends", 0.0),
        options.minimum_cet1_pct,
        options.minimum_leverage_pct,
    )
    is_filed = bool(filed.keys() - stated.keys() - {"loans"})
    source = " and ".join(
        [*[f"the call report of {day}"] * is_filed, *["the settings"] * bool(stated)]
    )
    age = ((as_of_date(warehouse) or day) - day).days if day and is_filed else 0
    return Lender(position, weights, options.incomes, source), _doubts(known, loans, age)


def capital_base(warehouse: Warehouse, settings: Settings, allowance: float) -> float | None:
    """Tier 1 capital and the allowance, which the US agencies measure a concentration against."""
    options = settings.capital
    tier1 = options.tier1_capital or options.common_equity
    tier1 = tier1 or _filed(warehouse, settings)[1].get("tier1_capital")
    return tier1 + allowance if tier1 and tier1 + allowance > 0 else None


def _filed(warehouse: Warehouse, settings: Settings) -> tuple[date | None, dict[str, float]]:
    """The latest report that has its capital. Income is filed for the year to date."""
    if not settings.peers.rssd_id:
        return None, {}
    rows = warehouse.read(_FILED, [str(settings.peers.rssd_id), str(as_of_date(warehouse))])
    days = rows.filter(code="P859")["day"].to_list()
    if not days:
        return None, {}
    item, yearly = dict(rows.filter(day=days[-1])["code", "amount"].rows()), 12 / days[-1].month
    found = {
        "common_equity": item["P859"],
        "tier1_capital": item.get("8274"),
        "assets": item.get("A224") or item.get("2170"),
        # A bank on the community bank leverage ratio files none.
        "risk_weighted_assets": item.get("A223") or None,
        "loans": item.get("B528"),
    }
    if item.keys() >= {"4074", "4079", "4093"}:
        found["income_before_provisions"] = yearly * (item["4074"] + item["4079"] - item["4093"])
    if item.get("4301", 0) > 0 and "4302" in item:
        found["tax_rate_pct"] = min(max(100 * item["4302"] / item["4301"], 0), 40)
    if "4460" in item:
        found["dividends"] = yearly * (item["4460"] + item.get("4470", 0))
    return days[-1], {name: own for name, own in found.items() if own is not None}


def _check(known: dict[str, float], loans: float, is_stated: bool) -> None:
    """These come of a figure in thousands. Filed assets are a quarter's mean."""
    assets, equity = known["assets"], known["common_equity"]
    if assets < (1 if is_stated else 0.5) * loans or not 0.001 * assets < abs(equity) <= assets:
        raise UserError(
            f"{SETTINGS_FILE}: [capital] has common equity of {equity:,.0f} and assets of "
            f"{assets:,.0f}, beside loans of {loans:,.0f}. Give each in full, in the loans' "
            "currency."
        )
    if known.get("tier1_capital", equity) < equity:
        raise UserError(
            f"{SETTINGS_FILE}: [capital] tier1_capital is below common_equity. Raise it."
        )


def _how_to_give() -> Finding:
    return note(
        f"Capital is not projected. For that, give {', '.join(_NEEDED)} under [capital] in "
        f"{SETTINGS_FILE}, or add your call report and set rssd_id under [peers]."
    )


def _doubts(known: dict[str, float], loans: float, age_days: int) -> list[Finding]:
    found = []
    if loans < _LEAST_COVERED * known.get("loans", 0):
        found.append(
            warning(
                f"CAPITAL UNDER STRESS IS OVERSTATED. The files have {loans / known['loans']:.0%} "
                "of the loans on the call report, and the rest are taken to lose nothing. Add them."
            )
        )
    if age_days > 366:
        found.append(
            warning("Capital is from a call report that is over a year old. Add the latest.")
        )
    assumed = {
        "risk_weighted_assets": f"assets other than loans weigh {OTHER_ASSETS_WEIGHT:.0%}",
        "tax_rate_pct": f"tax is {USUAL_TAX_PCT:g}%",
        "dividends": "no dividends are paid",
    }
    if absent := [name for name in assumed if name not in known]:
        found.append(
            note(
                f"Capital is projected as if {', and '.join(map(assumed.__getitem__, absent))}. To "
                f"change that, set {', '.join(absent)} under [capital]."
            )
        )
    return found
