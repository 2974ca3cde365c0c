"""The cards: Leow and Crook's comparison of EAD models, and the models that make their forecast."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from lossbook import FitError
from lossbook.cards import splits
from lossbook.cards.forecaster import CardForecaster
from lossbook.cards.history import MONTHS_TO_DEFAULT, lagged
from lossbook.cards.lgd import pooled_lgd, recovery_curve
from lossbook.cards.models import ead_models, forecast_models
from lossbook.ead.mixture import MixtureFit
from lossbook.ead.models import MIN_DEFAULTS
from lossbook.estimators import Features, Fit
from lossbook.panels import PanelHazards, fit_single_outcome, period_start
from lossbook.panels.forecaster import PanelModels
from lossbook.panels.hazards import LEAST_MACRO_MONTHS
from lossbook.panels.paydown import LONGEST_MONTHS, Paydown, fit_paydown
from lossbook.validation import ead_contest as contest
from lossbook.validation.rolling import CHAMPION
from lossbook_pipeline.books.cards import CARDS
from lossbook_pipeline.books.cards.loading import load_card_losses, load_cards
from lossbook_pipeline.books.panels.loading import Loaded
from lossbook_pipeline.books.panels.results import PanelResults
from lossbook_pipeline.findings import Finding, failure_notes, note, warning
from lossbook_pipeline.modelling.evaluation import OUT_OF_SAMPLE, OUT_OF_TIME, PAPER
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_USUAL_LAGS = (6, 12)


def store_cards(warehouse: Warehouse, settings: Settings) -> None:
    """Write the book's models, and its rows of the metrics, coefficients and past reserves."""
    results = PanelResults(warehouse, settings, CARDS)
    loaded, history, extra = load_cards(warehouse, settings.cards)
    if loaded.lines.is_empty():
        results.store(None)
        return
    ead, lag = _Exposures.of(results, loaded, history, extra).compare()
    is_single = loaded.lines["is_flag_ahead"].any()
    try:
        hazards = _single_outcome(results, loaded) if is_single else results.hazards(loaded)
    except FitError as error:
        results.not_modelled(error)
    else:
        lgd, paydown = _lgd(results, loaded), _paydown(results, loaded, history)
        settled, *charge_offs = load_card_losses(warehouse)
        back = recovery_curve(*charge_offs)
        models = PanelModels(hazards, ead, lgd, ead_lag=lag, paydown=paydown, recoveries=back)
        results.keep(loaded, models)
        if not is_single:
            results.test(
                loaded,
                CardForecaster(models),
                lambda year: pooled_lgd(*load_card_losses(warehouse, year)),
                _losses(history, settled, lgd, sum(back), loaded),
                program=pl.lit(CARDS.name),
            )
    results.store(loaded)


def _lgd(results: PanelResults, loaded: Loaded) -> float:
    if results.options.lgd is not None or not loaded.lines["charge_off_amount"].count():
        return results.stated_lgd("the card files give no charge_off_amount")
    try:
        lgd = pooled_lgd(*load_card_losses(results.warehouse))
    except FitError as error:
        return results.stated_lgd(str(error))
    results.use(results.lgd_family, "pooled_losses")
    net = "less recoveries" if loaded.lines["recovery_amount"].count() else "with no recoveries"
    told = f"LGD is {lgd:.1%}, from the files' charge-offs {net}. It is not tested out of time."
    results.findings.append(note(told))
    return lgd


def _losses(
    history: pl.DataFrame, settled: pl.DataFrame, lgd: float, recovered: float, loaded: Loaded
) -> pl.DataFrame:
    """Net of the usual recoveries. A default whose loss is unknown counts at today's LGD."""
    known = settled if loaded.lines["charge_off_amount"].count() else settled.clear()
    amount = pl.coalesce(
        (1 - recovered) * pl.col("charged_off"), lgd * pl.col("exposure_at_default")
    )
    return history.filter("is_default").join(known, "line", "left").select("line", amount=amount)


def _paydown(results: PanelResults, loaded: Loaded, history: pl.DataFrame) -> Paydown | None:
    options = results.options
    rates = loaded.lines.drop_nulls("default_period").select(
        "line", pl.col("interest_rate_pct").fill_null(options.interest_rate_pct)
    )
    try:
        paydown = fit_paydown(history.join(rates, "line", maintain_order="left"))
    except FitError as error:
        results.findings.append(
            warning(
                f"THE BALANCES' LIFE IS ASSUMED, since {error}. Under CECL each runs off in a "
                f"straight line over {options.life_months} months (life_months under [cards]). "
                "Add a column payment to learn it."
            )
        )
        return None
    told = (
        f"At the pace of the accounts that defaulted, balances run off in {paydown.months} months"
    )
    results.findings.append(note(f"{told}{' or more' * (paydown.months == LONGEST_MONTHS)}."))
    return paydown


def describe_cards(warehouse: Warehouse, *_: object) -> Iterator[Finding]:
    written_off, vanished, defaults = warehouse.read(
        """
        select
            count(*) filter (where exposure_at_default > balance and charge_off_period is null),
            count(*) filter (
                where period_start = last_period and status = 'closed' and default_period is null
                    and arrears_months >= 2 and balance > 0
            ),
            count(*) filter (where is_default)
        from marts.account_months join marts.accounts using (account_id)
        """
    ).row(0)
    if written_off:
        yield note(f"{written_off:,} defaults show a balance of 0, and count with the one before.")
    if vanished > 0.1 * defaults:
        yield warning(
            f"{vanished:,} accounts stop reporting while two months behind or more, and count as "
            f"closed, beside {defaults:,} defaults. If they defaulted, add that month with a flag."
        )
    blank = """
        intermediate.int_account_months where is_default_derived and payment is null and balance > 0
    """
    if (unknown := warehouse.count(blank)) and unknown > 0.05 * defaults:
        yield warning(
            f"{unknown:,} statements have a blank payment, which counts as unknown and not as "
            "missed, so defaults may be lost. Write 0 where nothing was paid."
        )


def _single_outcome(results: PanelResults, loaded: Loaded) -> PanelHazards:
    months, live = results.settings.cards.wide_flag_months, loaded.live
    hazards = fit_single_outcome(live, loaded.panel, months)
    is_held_out = splits.by_account(live["account_id"])
    test = live.filter(is_held_out)
    try:
        fit = fit_single_outcome(live.filter(~is_held_out), loaded.panel, months).spans[0].default
    except FitError as error:
        results.findings += failure_notes({"the PD without its test accounts": str(error)})
    else:
        scored = test.select(loan_id="line", actual="is_default", predicted=fit.predict(test))
        results.evaluation.add(results.pd_family, CHAMPION, OUT_OF_SAMPLE, "held_out", scored)
    results.use(results.pd_family, "static_logit")
    results.add_fit(results.pd_family, "static_logit", hazards.spans[0].default, OUT_OF_SAMPLE)
    results.findings.append(
        warning(
            f"ONE OUTCOME AN ACCOUNT. The file flags {live['is_default'].sum() / live.height:.1%} "
            f"of them, and that is TAKEN as the chance of default within {months} months "
            "(wide_flag_months under [cards]). If the flag marks a missed payment, or the accounts "
            "were sampled by it, the losses are too high."
        )
    )
    return hazards


@dataclass(frozen=True, eq=False)
class _Exposures:
    """`history` holds the months of the accounts that defaulted.

    The `paper_models` keep a macro effect of either sign, and the others only of the right one.
    """

    results: PanelResults
    loaded: Loaded
    history: pl.DataFrame
    models: contest.Models
    paper_models: contest.Models

    @classmethod
    def of(
        cls, results: PanelResults, loaded: Loaded, history: pl.DataFrame, extra: Features
    ) -> "_Exposures":
        defaulters = loaded.lines.drop_nulls("default_period").select(
            "line", "opened_date", name="account_id"
        )
        history = loaded.panel.starting(history.join(defaulters, "line", maintain_order="left"))
        history = history.with_columns(balance=pl.coalesce("exposure_at_default", "balance"))
        is_long = history["period"].n_unique() >= LEAST_MACRO_MONTHS
        options = results.settings.cards.min_balance, results.settings.validation.seed
        macro = tuple(loaded.panel.macro_signs if is_long else ())
        models = forecast_models(extra, macro, *options), ead_models(extra.plus(*macro), *options)
        return cls(results, loaded, history, *models)

    def compare(self) -> tuple[Fit, int]:
        """Test every model at every lag. Give the champion at the lag nearest a year, and that."""
        results, by_lag = self.results, self._rows_by_lag()
        main = min(by_lag, key=lambda lag: abs(lag - 12))
        windows, name = results.windows(self.loaded), None
        if windows:
            dated = by_lag[main].with_columns(period_start=period_start(pl.col("period"), 1))
            trial = contest.out_of_time(self.models, dated, windows, "line")
            results.add_ead_trial(trial, "line", f"_lag_{main}")
            name = trial.champion
        for lag, rows in by_lag.items():
            chosen = self._test_on_other_accounts(lag, rows, chooses=lag == main and not windows)
            name = chosen or name
        assert name is not None
        fit: Fit = self.models[name].fit(by_lag[main])
        results.use(results.ead_family, f"{name}_lag_{main}")
        self._add_fit(f"{name}_lag_{main}", fit, OUT_OF_TIME)
        if main < 12:
            told = f"The EAD model looks only {main} months ahead, so it may miss later drawings."
            results.findings.append(warning(told))
        if name == "carried_forward":
            told = (
                "No fitted EAD model was shown to do better than today's balance, so that is used."
            )
            results.findings.append(warning(told))
        return fit, main

    def _rows_by_lag(self) -> dict[int, pl.DataFrame]:
        stated = self.results.settings.cards.lags
        by_lag = {lag: lagged(self.history, lag) for lag in stated or _USUAL_LAGS}
        enough = {k: rows for k, rows in by_lag.items() if rows["is_default"].sum() >= MIN_DEFAULTS}
        if not enough and not stated:
            seen = self.history.filter("is_at_risk")["line"].unique_counts().to_numpy()
            longest = int(sorted(seen)[len(seen) // 2]) - MONTHS_TO_DEFAULT if len(seen) else 1
            lag = min(max(longest, 1), _USUAL_LAGS[0])
            enough = {lag: lagged(self.history, lag)}
        defaults = self.history["is_default"].sum()
        self.results.findings += [
            note(
                f"At a lag of {lag} months, the EAD models have {rows['is_default'].sum():,} of "
                f"{defaults:,} defaults. Any others had a limit of 0 or too short a history."
            )
            for lag, rows in (by_lag | enough if stated else enough).items()
        ]
        return enough or by_lag

    def _test_on_other_accounts(self, lag: int, rows: pl.DataFrame, chooses: bool) -> str | None:
        """With `chooses`, also the champion of folds within the training accounts."""
        results, stated = self.results, self.results.settings.cards.test_opened_after
        cut = splits.opening_cut(rows.filter("is_default"), stated)
        is_test = rows["opened_date"] > cut if cut else splits.by_account(rows["name"])
        protocol, train = PAPER if cut else OUT_OF_SAMPLE, rows.filter(~is_test)
        trial, fits = contest.held_out(
            self.models if chooses else self.paper_models, train, rows.filter(is_test)
        )
        champion = contest.cross_validated_champion(self.models, train, "line") if chooses else None
        for (name, _), tested in trial.predictions.items():
            for label in (f"{name}_lag_{lag}", *([CHAMPION] if name == champion else [])):
                results.add_exposures(label, protocol, "all_months", tested, "line")
                results.add_exposures(
                    label, protocol, "at_default", tested.filter("is_default"), "line"
                )
            self._add_fit(f"{name}_lag_{lag}", fits[name], protocol)
        results.findings += failure_notes({f"{k}_lag_{lag}": v for k, v in trial.failed.items()})
        held = f"opened after {cut}" if cut else "whose id is divisible by 5, or else a fixed fifth"
        results.findings.append(
            note(f"At a lag of {lag} months, the test accounts are those {held}.")
        )
        if "mixture" in fits and fits["mixture"].limit is None:
            told = (
                "No limit ever changes, so the mixture carries it forward and fits no model of it."
            )
            results.findings.append(note(told))
        return champion

    def _add_fit(self, name: str, fit: Any, protocol: str) -> None:
        is_mixture = isinstance(fit, MixtureFit)
        parts = vars(fit) if is_mixture else {"": getattr(fit, "estimator", None)}
        for part, each in parts.items():
            self.results.add_fit(
                self.results.ead_family, f"{name}_{part}".rstrip("_"), each, protocol
            )
