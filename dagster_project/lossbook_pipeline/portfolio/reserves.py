"""Each book's stress loss, reserves and loss path under each scenario, and its Basel capital."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from lossbook.arrays import column
from lossbook.industry.blend import Blend
from lossbook.planning.new_lending import new_flows
from lossbook.projections import Projection, Segment, credit_losses, line_capital, stages
from lossbook.projections.allowance import IFRS9_ALLOWANCE, Basis, weighted
from lossbook.projections.flows import added, flows, loss_path, padded, recovery_shares
from lossbook.projections.pools import Periods
from lossbook.projections.projection import Forecaster, over_blocks, years_left
from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.modelling.parts import Tables, lending_of
from lossbook_pipeline.portfolio import commitments
from lossbook_pipeline.portfolio.basis import basis_findings, basis_of
from lossbook_pipeline.portfolio.benchmark import benchmarks
from lossbook_pipeline.portfolio.candidates import candidate_reserves, cecl_terms
from lossbook_pipeline.portfolio.handover import hand_over
from lossbook_pipeline.portfolio.headline import BASELINE, SEVERE, WEIGHTED
from lossbook_pipeline.portfolio.holdings import Held, for_table, holdings, unfunded_of
from lossbook_pipeline.portfolio.outlooks import Outlooks
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.sql_text import exact_sums
from lossbook_pipeline.store.warehouse import Warehouse

TABLES = (
    "reserves",
    "capital",
    "loss_paths",
    "loss_flows",
    "state_sensitivities",
    "candidate_reserves",
    "remaining_life",
    "commitment_reserves",
)
FLOWS, TODAY, NEW = "results.loss_flows", "today", "new"
OF_EACH_BOOK = ("reserves", "capital", "scenario_years")
_YEARS_SHOWN = 10
_PATHS = ("unemployment_pct", "house_price_change_pct")
# A scenario is warned of when more of its loss than this arises outside the fitted range.
_MATERIAL_SHARE = 0.1
_RESERVES = f"""
    select ? as book, scenario, vintage, stage, count(*) as loans,
        {exact_sums("exposure", "stress_loss", "ecl_12m", "ecl_lifetime", "ifrs9_allowance")},
        {exact_sums("guaranteed_ecl")}
    from {{}} group by all order by all
"""
_CAPITAL = f"""
    select ? as book, exposure_class, count(*) as loans,
        {exact_sums("regulatory_ead", "capital", "risk_weighted_assets")}
    from {{}} group by all order by all
"""


def store_reserves(warehouse: Warehouse, settings: Settings) -> None:
    """Write the results tables named in TABLES, and each book's OF_EACH_BOOK."""
    outlooks = Outlooks.read(warehouse, settings)
    totals: Tables = defaultdict(list, state_sensitivities=[outlooks.sensitivities])
    findings: list[Finding] = []
    for held in holdings(warehouse, settings):
        own: Tables = defaultdict(list)
        findings += held.findings
        for place in range(len(held.segments)):
            findings += _reserve(warehouse, settings, held, place, outlooks, own)
        for segment in unfunded_of(warehouse, settings, held):
            own["commitments"] += commitments.of_unfunded(segment, outlooks, settings)
            own["capital"].append(_capital(warehouse, settings, held, segment))
        own["scenario_years"] = _scenario_years(own["scenario_years"], outlooks.weights)
        for kind in OF_EACH_BOOK:
            warehouse.replace(held.book.table(kind), own[kind])
        for kind, query in (("reserves", _RESERVES), ("capital", _CAPITAL)):
            totals[kind].append(warehouse.read(query.format(held.book.table(kind)), [held.name]))
        named = pl.lit(held.name).alias("book")
        totals["candidate_reserves"] += [each.with_columns(named) for each in own["candidates"]]
        totals["commitment_reserves"] += [each.with_columns(named) for each in own["commitments"]]
        totals["loss_flows"] += [each.with_columns(named) for each in own["loss_flows"]]
        totals["remaining_life"] += benchmarks(warehouse, held, own["lives"])
        totals["loss_paths"] += _loss_paths(held.name, own["loss_paths"], outlooks.weights)
    for name in TABLES:
        warehouse.replace(f"results.{name}", totals[name])
    findings += [commitments.conversion_note(settings)] * bool(totals["commitment_reserves"])
    findings += basis_findings(settings)
    warehouse.record("scenarios", [*outlooks.findings, *findings] if totals["loss_paths"] else [])


def _reserve(
    warehouse: Warehouse,
    settings: Settings,
    held: Held,
    place: int,
    outlooks: Outlooks,
    tables: Tables,
) -> list[Finding]:
    """Add the rows of the segment in that `place` to its book's `tables`."""
    segment, horizons = held.segments[place], lending_of(held.book).horizons
    lines, losses, outside = segment.lines, {}, {}
    years = years_left(lines)
    basis, recovered = basis_of(settings), recovery_shares(segment.forecaster.recovery_curve)
    summary = partial(_Summed.of, horizons if max(horizons) <= 12 * years else None, basis)
    new = new_flows(segment, outlooks.by_name, basis)
    summed = over_blocks(summary, segment, [*outlooks.by_name.values()], years)
    for name in outlooks.by_name:
        found, scenario = _Summed.joined(summed.pop(0)), pl.lit(name).alias("scenario")
        losses[name] = found.lines
        if found.periods:
            hand_over((held.name, place, name), Periods.joined(found.periods))
        path = loss_path(found.whole, recovered)
        tables["loss_paths"].append(path.with_columns(scenario))
        back = pl.Series("recovery_share", padded(recovered, found.own.height))
        tables["loss_flows"] += [
            rows.with_columns(scenario, program=pl.lit(lines["program"][0]), lending=pl.lit(kind))
            for kind, rows in ((TODAY, found.own.with_columns(back)), (NEW, new[name]))
        ]
        tables["scenario_years"].append(found.years.with_columns(scenario))
        total = column(path, "losses").sum() or 1
        outside[name] = {series: loss / total for series, loss in found.outside.items()}
    losses[WEIGHTED] = _weighted(losses, outlooks.weights)
    ecl = column(losses[WEIGHTED].select(basis.cecl), "ecl_lifetime")
    tables["candidates"] += candidate_reserves(segment, cecl_terms(outlooks, settings), ecl)
    own = lines.select("program", "exposure", "is_in_default", losses[BASELINE]["balance_years"])
    tables["lives"].append(own.with_columns(ecl=ecl, method=pl.lit(segment.forecaster.method)))
    expected = segment.forecaster.pd_at_origination(lines)
    share = pl.col("guaranteed_share").fill_null(0)
    for name, figures in losses.items():
        stage = stages(lines, column(figures, "pd"), expected, *basis.stage_rule)
        losses[name] = figures.hstack(stage)
        rows = lines.with_columns(*losses[name], share, scenario=pl.lit(name)).with_columns(
            basis.cecl,
            IFRS9_ALLOWANCE,
            guaranteed_ecl=share * basis.cecl,
            # Released queries join the loans' reserves to their forecasts, which have a pd_1y.
            scenario_pd_1y="pd_1y",
        )
        tables["reserves"].append(for_table(warehouse, held.book, "reserves", rows))
    tables["commitments"] += commitments.of_open_lines(segment, losses, outlooks, settings)
    tables["capital"].append(_capital(warehouse, settings, held, segment))
    return held.about(
        _range_findings(
            segment, {k: v for k, v in outside.items() if k != SEVERE}, len(held.segments) > 1
        )
    )


def _capital(warehouse: Warehouse, settings: Settings, held: Held, own: Segment) -> pl.DataFrame:
    rows = own.lines.with_columns(*line_capital(own, settings.reserves.sme_sales_limit))
    return for_table(warehouse, held.book, "capital", rows)


@dataclass(frozen=True, eq=False)
class _Summed:
    """A projection by line, quarter and year; and the loss past each fitted range.

    Its `flows` are of the `whole` loss, and of the lender's `own`. It has the simulator's
    `periods`, a block at a time, if it is given their horizons.
    """

    lines: pl.DataFrame
    whole: pl.DataFrame
    own: pl.DataFrame
    years: pl.DataFrame
    outside: dict[str, float]
    periods: list[Periods]

    @classmethod
    def of(
        cls, horizons: Sequence[int] | None, basis: Basis, forecaster: Forecaster, ahead: Projection
    ) -> "_Summed":
        (pd, lgd, ead), lost = ahead.within(slice(4)), ahead.expected_losses
        first = {"pd_1y": pd, "lgd_1y": lgd, "ead_1y": ead, "expected_loss_1y": pd * lgd * ead}
        life = {"pd": ahead.pd.sum(axis=0), "balance_years": forecaster.balance_years(ahead)}
        is_at_risk, outside = ~ahead.lines["is_in_default"].to_numpy(), {}
        for name, (low, high) in forecaster.macro_ranges.items():
            values = ahead.economy[name]
            outside[name] = lost[((values < low) | (values > high)) & is_at_risk].sum()
        lines = credit_losses(ahead).with_columns(**first, **life)
        periods = [Periods.of(horizons, forecaster, ahead)] if horizons else []
        share = ahead.lines.select(basis.own_share).to_series().to_numpy()
        whole = own = flows(forecaster, ahead)
        if (share < 1).any() or ahead.lines["has_drawings_in_ead"].any():
            own = flows(forecaster, ahead, own_share=share)
        return cls(lines, whole, own, _by_year(ahead), outside, periods)

    @classmethod
    def joined(cls, blocks: list["_Summed"]) -> "_Summed":
        return cls(
            pl.concat(each.lines for each in blocks),
            added(each.whole for each in blocks),
            added(each.own for each in blocks),
            pl.concat(each.years for each in blocks),
            {name: sum(each.outside[name] for each in blocks) for name in blocks[0].outside},
            [own for each in blocks for own in each.periods],
        )


def _weighted(losses: Mapping[str, pl.DataFrame], weights: Mapping[str, float]) -> pl.DataFrame:
    """The weighted LGD and EAD are means over defaults too, so that the product still holds."""
    pd, exposed = pl.col("pd_1y"), pl.col("exposed")
    each = (losses[name].with_columns(exposed=pd * pl.col("ead_1y")) for name in weights)
    return weighted(each, weights.values()).with_columns(
        ead_1y=pl.when(pd > 0).then(exposed / pd).otherwise("ead_1y"),
        lgd_1y=pl.when(exposed > 0).then(pl.col("expected_loss_1y") / exposed).otherwise("lgd_1y"),
    )


def _loss_paths(
    book: str, parts: list[pl.DataFrame], weights: dict[str, float]
) -> Iterator[pl.DataFrame]:
    if not parts:
        return
    paths = pl.concat(parts).group_by("scenario", "quarter", maintain_order=True).sum()
    weight = pl.col("scenario").replace_strict(weights, default=0.0)
    mean = paths.group_by("quarter", maintain_order=True).agg((pl.col(pl.Float64) * weight).sum())
    for rows in (paths, mean.with_columns(scenario=pl.lit(WEIGHTED))):
        yield rows.with_columns(book=pl.lit(book))


def _by_year(ahead: Projection) -> pl.DataFrame:
    """Sums over the lines, weighted by today's exposure where they have that economy."""
    exposure, unknown = column(ahead.lines, "exposure"), np.full_like(ahead.pd, np.nan)
    unemployment, growth = (
        ahead.economy.get(name, unknown)[: 4 * _YEARS_SHOWN : 4]
        for name in ("unemployment_pct", "house_price_growth_pct")
    )
    prices = 100 * np.expm1((growth.cumsum(axis=0) - growth[0]) / 100)
    lost = ahead.expected_losses.sum(axis=1).reshape(-1, 4).sum(axis=1)
    found = {"years_ahead": np.arange(len(prices)), "expected_loss": lost[: len(prices)]}
    for name, values in zip(_PATHS, (unemployment, prices), strict=True):
        found[name] = (np.nan_to_num(values) * exposure).sum(axis=1)
        found[f"{name} exposure"] = (np.isfinite(values) * exposure).sum(axis=1)
    return pl.DataFrame(found)


def _scenario_years(parts: list[pl.DataFrame], weights: dict[str, float]) -> list[pl.DataFrame]:
    if not parts:
        return []
    sums = pl.concat(parts).group_by("scenario", "years_ahead", maintain_order=True).sum()
    means = ((pl.col(name) / pl.col(f"{name} exposure")).fill_nan(None) for name in _PATHS)
    weight = pl.col("scenario").replace_strict(weights, default=0.0)
    return [sums.select("scenario", "years_ahead", "expected_loss", *means, weight=weight)]


def _range_findings(
    segment: Segment, outside: Mapping[str, Mapping[str, float]], is_one_of_several: bool
) -> Iterator[Finding]:
    """One warning for all the scenarios. `outside` is by scenario, and then by series."""
    worst = {name: max(each, key=each.__getitem__) for name, each in outside.items() if each}
    worst = {name: key for name, key in worst.items() if outside[name][key] > _MATERIAL_SHARE}
    if not worst:
        return
    shares = ", ".join(f"{outside[name][key]:.0%} under {name}" for name, key in worst.items())
    ranges = (
        "{}, {:.1f} to {:.1f}".format(key, *segment.forecaster.macro_ranges[key])
        for key in dict.fromkeys(worst.values())
    )
    whose = f" of programme {segment.lines['program'][0]}" * is_one_of_several
    # The industry's response makes up for what a record has not seen.
    yield (note if isinstance(segment.forecaster, Blend) else warning)(
        f"Part of the lifetime loss{whose} is an extrapolation: {shares}. It arises outside the "
        f"range that the models were fitted on ({'; '.join(ranges)})."
    )
