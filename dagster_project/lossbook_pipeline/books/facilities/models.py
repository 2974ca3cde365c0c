"""The real estate facilities: Luo and Murphy's tables, and the models of their forecast."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from lossbook import FitError
from lossbook.arrays import column
from lossbook.estimators import Fit, LogitFit, TobitFit
from lossbook.facilities import descriptives, models, resampling
from lossbook.facilities.forecaster import FacilityForecaster
from lossbook.facilities.regressions import SPECIFICATIONS
from lossbook.facilities.variables import BBB_SPREAD, CRE_PRICES, HOUSE_PRICES, for_forecasts
from lossbook.lgd import Downturn, LgdFit, downturn
from lossbook.panels import PanelHazards
from lossbook.panels.forecaster import PanelModels, yearly_default_rates
from lossbook.validation import ead_contest as contest
from lossbook_pipeline.books.facilities import FACILITIES, FacilitySettings
from lossbook_pipeline.books.facilities.loading import (
    load_facilities,
    load_facility_defaults,
    load_run_up,
)
from lossbook_pipeline.books.panels.loading import Loaded
from lossbook_pipeline.books.panels.results import PanelResults
from lossbook_pipeline.findings import Finding, failure_notes, note, warning
from lossbook_pipeline.modelling.evaluation import PAPER
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

TABLES = ("results.conversion_measures", "results.facility_statistics")
_LEAST_SETTLED_SHARE = 0.9
_HAS_EARLIER_REPORT = pl.col("limit") > 0


def store_facilities(warehouse: Warehouse, settings: Settings) -> None:
    """Write the book's models, and its rows of the metrics, coefficients and past reserves."""
    results = PanelResults(warehouse, settings, FACILITIES)
    defaults, loaded = load_facility_defaults(warehouse), load_facilities(warehouse, settings)
    if loaded.lines.is_empty():
        results.store(None)
        return
    sample = _construction_sample(defaults)
    results.findings += _sample_findings(defaults, sample, settings)
    _fit_regressions(results, sample)
    ead = _ead(results, loaded, sample)
    try:
        hazards = results.hazards(loaded)
    except FitError as error:
        results.not_modelled(error)
    else:
        lgd, worst = _lgd(results, loaded, defaults)
        fitted, options = PanelModels(hazards, ead, lgd, downturn=worst), settings.facilities
        results.keep(loaded, fitted)
        results.test(
            loaded,
            FacilityForecaster(fitted, options.horizon_quarters),
            lambda year: models.fit_lgd(_settled(_known_at(warehouse, defaults, year), options)[0]),
            _losses(loaded, defaults, lgd, options),
            program=pl.col("facility_type"),
            bank=pl.col("bank"),
        )
        results.findings += _market_findings(hazards, ead)
    results.store(loaded)


def table_8(warehouse: Warehouse, settings: Settings) -> tuple[Tables, list[Finding]]:
    """Rows of results.metrics, for the challengers job."""
    sample = _construction_sample(load_facility_defaults(warehouse))
    seed, tables = settings.validation.seed, []
    failed: dict[str, str] = {}
    for outcome in ("eadf", "auf") if sample.height else ():
        wanted = {
            f"table_8_{outcome}_{name}": model
            for name, model in resampling.table_8_models(outcome, seed).items()
            if not f"table_8_{outcome}_{name}".startswith(settings.challengers.skip)
        }
        resamples = settings.facilities.resamples
        table, its_failures = resampling.resampled_fit(wanted, sample, outcome, resamples, seed)
        failed |= its_failures
        if table.height:
            tables.append(table.with_columns(family=pl.lit("ead_cre"), protocol=pl.lit(PAPER)))
    return {"metrics": tables}, failure_notes(failed)


def _construction_sample(defaults: pl.DataFrame) -> pl.DataFrame:
    rows = defaults.filter(_HAS_EARLIER_REPORT, facility_type="construction")
    return descriptives.with_measures(rows)


def describe_facilities(warehouse: Warehouse, _: Settings, loaded: Loaded) -> list[Finding]:
    """Write TABLES."""
    defaults, run_up = load_facility_defaults(warehouse), load_run_up(warehouse)
    tables: dict[str, list[pl.DataFrame]] = defaultdict(list)
    for (name,), rows in defaults.sort("facility_type", maintain_order=True).group_by(
        "facility_type", maintain_order=True
    ):
        rows = descriptives.with_measures(rows)
        tables["conversion_measures"] += descriptives.measure_rows(rows)
        statistics = descriptives.statistics(rows.filter(_HAS_EARLIER_REPORT), run_up)
        tables["facility_statistics"].append(statistics.with_columns(facility_type=pl.lit(name)))
    for name in ("conversion_measures", "facility_statistics"):
        warehouse.replace(f"results.{name}", tables[name])
    return list(_unclassified_findings(loaded))


def _sample_findings(
    defaults: pl.DataFrame, sample: pl.DataFrame, settings: Settings
) -> Iterator[Finding]:
    if lost := defaults.filter(facility_type="construction").height - sample.height:
        yield note(
            f"{lost:,} construction defaults have no report {settings.facilities.horizon_quarters} "
            "quarters before. They count in the PD, and are in no EAD model."
        )
    for name in ("house_price_change", "cre_price_change", "bbb_spread_change", "bank_pd"):
        if sample.height and not sample[name].count():
            yield note(f"No input gives {name}, so the regressions go without it.")


def _unclassified_findings(loaded: Loaded) -> Iterator[Finding]:
    if count := loaded.lines.filter(facility_type="unclassified").height:
        balance = loaded.live.filter(pl.col("facility_type").is_null())["balance"].sum()
        yield warning(
            f"{count:,} have no line code, as small cross-collateralised loans are reported, so "
            f"they are kept out of fitting. Their live balance of {balance:,.0f} is reserved for "
            "as if fully drawn. Fill in LineReportedOnFRY9C for any that is not such a loan."
        )


def _fit_regressions(results: PanelResults, sample: pl.DataFrame) -> None:
    failed = {}
    for name, specification in SPECIFICATIONS.items():
        try:
            fit = specification.fit(sample)
        except FitError as error:
            failed[name] = str(error)
            continue
        results.add_fit(results.ead_family, name, fit, PAPER)
        figures = {"rows": float(specification.rows(sample).height), "sigma": fit.sigma}
        if not isinstance(fit, TobitFit):
            figures["adjusted_r2"] = fit.adjusted_r2
        labels = {"family": results.ead_family, "model": name, "protocol": PAPER, "split": "train"}
        results.metrics.append(
            pl.DataFrame([labels | {"metric": k, "value": v} for k, v in figures.items()])
        )
    results.findings += failure_notes(failed)


def _ead(results: PanelResults, loaded: Loaded, sample: pl.DataFrame) -> Fit:
    options, candidates = results.settings.facilities, models.ead_models(BBB_SPREAD)
    rows = for_forecasts(sample).with_columns(scale="limit", is_default=True)
    if not (windows := results.windows(loaded)):
        name = contest.cross_validated_champion(candidates, rows, "facility_id")
    else:
        trial = contest.out_of_time(candidates, rows, windows, "facility_id")
        if options.ead == "fully_drawn":
            trial = trial.with_champion("fully_drawn")
        results.add_ead_trial(trial, "facility_id")
        name = trial.champion
    if options.ead == "fully_drawn":
        name = "fully_drawn"
    elif not name.startswith("eadf"):
        told = f"No fitted EAD model was shown to do better than {name}, so that is assumed."
        results.findings.append(warning(told))
    fit: Fit = candidates[name].fit(rows)
    results.use(results.ead_family, name)
    results.add_fit(results.ead_family, name, getattr(fit, "estimator", None))
    if (horizon := options.horizon_quarters) < 4 and name != "fully_drawn":
        told = (
            f"The EAD model looks only {3 * horizon} months ahead, so it may miss later drawings."
        )
        results.findings.append(warning(told))
    return fit


def _market_findings(hazards: PanelHazards, ead: Fit) -> Iterator[Finding]:
    if CRE_PRICES not in hazards.macro_ranges and HOUSE_PRICES in hazards.macro_ranges:
        yield note(
            "The defaults show no clear effect of commercial property prices. So a scenario's "
            "stand in for house prices, on every facility but a homebuilder's."
        )
    fit = getattr(ead, "estimator", None)
    if fit and (fit.shift({HOUSE_PRICES: -1}) < 0 or fit.shift({BBB_SPREAD: 1}) < 0):
        yield note(
            "As in Luo and Murphy, less is drawn by the default when prices fall or the BBB "
            "spread widens. That lowers a stressed loss, and can take it below the baseline's in a "
            'scenario that does not raise the PD. ead = "fully_drawn" under [facilities] stops it.'
        )


def _lgd(
    results: PanelResults, loaded: Loaded, defaults: pl.DataFrame
) -> tuple[LgdFit[LogitFit] | float, Downturn | None]:
    options = results.settings.facilities
    if options.lgd is not None:
        return results.stated_lgd(""), None
    settled, old = _settled(defaults, options)
    try:
        fit = models.fit_lgd(settled)
    except FitError as error:
        return results.stated_lgd(str(error)), None
    results.use(results.lgd_family, "fractional_logit")
    results.add_fit(results.lgd_family, "fractional_logit", fit)
    if settled.height < _LEAST_SETTLED_SHARE * old:
        results.findings.append(
            warning(
                f"THE LGD MAY BE BIASED. It leaves out {old - settled.height:,} of "
                f"{old:,} defaults, whose charge-offs are blank or whose reports stop with "
                "no disposal. Write 0 for no charge-off and include disposals, or state lgd under "
                "[facilities] in lossbook.toml."
            )
        )
    share = settled.select(pl.sum("loss") / pl.sum("exposure")).item()
    results.findings.append(
        note(
            f"LGD is fitted on the charge-offs of {settled.height:,} defaults, which lost "
            f"{share:.1%} of their exposure. It is not tested out of time."
        )
    )
    losses = settled.select("loss", "exposure", year=pl.col("period_start").dt.year())
    return fit, downturn(losses, yearly_default_rates(loaded.panel))


def _is_settled(options: FacilitySettings) -> pl.Expr:
    is_followed = pl.col("is_disposed") | (pl.col("quarters_followed") >= options.workout_quarters)
    return is_followed & pl.col("charged_off").is_not_null()


def _settled(defaults: pl.DataFrame, options: FacilitySettings) -> tuple[pl.DataFrame, int]:
    """The defaults that an LGD is fitted on, with their `loss`, and how many are old enough."""
    # Among recent defaults, only the quick workouts are over.
    old = defaults.filter(
        pl.col("facility_type") != "corporate", pl.col("quarters_since") >= options.workout_quarters
    )
    settled = old.filter(_is_settled(options))
    return settled.with_columns(loss=pl.col("charged_off").clip(lower_bound=0)), old.height


def _known_at(warehouse: Warehouse, defaults: pl.DataFrame, year: int) -> pl.DataFrame:
    """The defaults as they stood at the end of that year. A later one has an age below 0."""
    query = f"""
        select facility_id, arg_max(cumulative_charge_offs, period_start) as charged_off
        from {FACILITIES.periods} where year(period_start) <= ? group by all
    """
    day = pl.col("period_start").dt
    age = 4 * (year - day.year() + 1) - day.quarter()
    then = defaults.drop("charged_off").join(
        warehouse.read(query, [year]), "facility_id", maintain_order="left"
    )
    return then.with_columns(
        pl.col("quarters_since", "quarters_followed").clip(upper_bound=age),
        pl.col("is_disposed") & (pl.col("quarters_followed") <= age),
    )


def _losses(
    loaded: Loaded, defaults: pl.DataFrame, lgd: LgdFit[LogitFit] | float, options: FacilitySettings
) -> pl.DataFrame:
    """An unsettled default counts at today's LGD, or at what is charged off if that is more."""
    rows = defaults.join(loaded.lines.select("facility_id", "line"), "facility_id")
    expected = lgd.predict_loss(rows) if isinstance(lgd, LgdFit) else lgd * column(rows, "exposure")
    least = pl.when(_is_settled(options)).then(0.0).otherwise(expected)
    return rows.select("line", amount=pl.max_horizontal("charged_off", least))
