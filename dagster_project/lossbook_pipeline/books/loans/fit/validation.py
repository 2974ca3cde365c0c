"""Out-of-time tests of the candidate models, and the choice of champions."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import polars as pl

from lossbook.arrays import column
from lossbook.estimators.design import TAPE
from lossbook.histories import feature_checks as history_checks
from lossbook.histories.engine import HistoryEngine
from lossbook.term_loans import Contest, lgd_contest, lgd_models, pd_contest, pd_models
from lossbook.term_loans import feature_checks as tape_checks
from lossbook.term_loans.engine import TapeEngine
from lossbook.validation import calibration_tests, grade, hosmer_lemeshow
from lossbook.validation.rolling import CHAMPION
from lossbook.validation.walk_forward import LGD, PD, Engine, Models, YearTest, walk_forward
from lossbook_pipeline.books.loans import BOOK, TERM_FAMILIES
from lossbook_pipeline.books.loans.fit.history_loading import MODEL_NAMES, History
from lossbook_pipeline.books.loans.fit.programmes import Programme, pooled_share, to_fit
from lossbook_pipeline.books.loans.read.sba import SBA_7A
from lossbook_pipeline.books.loans.settings import combined_models
from lossbook_pipeline.findings import Finding, about, note, warning
from lossbook_pipeline.modelling.evaluation import (
    Evaluation,
    calibration_findings,
    reserve_findings,
    rival_findings,
)
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.portfolio.past_days import past_days
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

FINAL, NEXT_YEAR = "final", "next_year"
TABLES = (
    "champions",
    "metrics",
    "roc_curves",
    "calibration",
    "calibration_tests",
    "stability",
    "feature_checks",
    "past_forecasts",
    "reserve_backtest",
)
_SEGMENTS = ("calendar_year", "vintage", "program", "state", "naics_sector", "business_type")
_FORECAST = (
    *("loan_id", "calendar_year", "is_default", "actual_loss", "state"),
    *("pd", "lgd", "ead", "lgd_concentration"),
)
_READ_FROM = {
    "log_approved_amount": "amount",
    "log_term_months": "term",
    "log_third_party_ratio": "ThirdPartyDollars",
    "naics_sector": "NAICS code",
    "is_cdc_out_of_state": "CDC_State",
    "business_type": "business type",
    "is_revolver": "revolving flag",
}


def store_validation(warehouse: Warehouse, settings: Settings) -> None:
    """Write the results tables named in TABLES."""
    tests = _Tests(
        settings, pooled_share(warehouse, settings), Evaluation(settings.validation.seed)
    )
    for programme in to_fit(warehouse, settings):
        history = History(programme)
        reason = history.why_unusable() if history.is_usual else None
        if history.is_usual and not reason:
            tests.add_history(programme, history)
        else:
            tests.add_tape(programme)
        if reason:
            message = f"Its history is too thin to model: {reason}. Its tape's models are used."
            tests.findings += about(programme.name, [note(message)])

    tables, tested = tests.tables, tests.tested
    tables["metrics"], tables["roc_curves"] = tests.evaluation.tables()
    for family, parts in tested.items():
        if parts:
            by_year = _by_year(pl.concat(parts, how="vertical_relaxed"))
            tables["calibration"].append(by_year.with_columns(family=pl.lit(family)))
    if tested["pd"]:
        rows = pl.concat(tested["pd"], how="vertical_relaxed")
        tables["calibration_tests"] += _calibration_tests(rows)
    for name in TABLES:
        warehouse.replace(f"results.{name}", tables[name], families=TERM_FAMILIES)
    calibration = calibration_findings(warehouse, TERM_FAMILIES)
    record = *calibration, *rival_findings(warehouse, PD), *reserve_findings(warehouse, PD)
    warehouse.record("validation", [*tests.findings, *record])


@dataclass(eq=False)
class _Tests:
    """Gathered over the programmes, which each give a `share` of their loans."""

    settings: Settings
    share: float
    evaluation: Evaluation
    findings: list[Finding] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    tables: Tables = field(default_factory=lambda: defaultdict(list))
    tested: Tables = field(default_factory=lambda: defaultdict(list))

    def add_tape(self, programme: Programme) -> None:
        settings, options, book = self.settings, self.settings.validation, programme.past()
        cuts, contests = max(options.cuts, options.backtest_years), {}
        for family, contest_of, known, own in (
            (PD, pd_contest, pd_models(book), settings.pd),
            (LGD, lgd_contest, lgd_models(book), settings.lgd),
        ):
            members = combined_models(own)
            candidates: dict[str, Any] = {name: known[name] for name in members or own.candidates}
            # A combination needs no earlier fits to be chosen by.
            how = {"chooses": not members, "combines": bool(members)}
            contests[family] = contest_of(book, candidates, cuts, options.test_years, **how)
            latest = contests[family].latest(options.cuts)
            add_contest(self.evaluation, programme, family, latest)
            self._add(
                programme, "champions", _champions(latest).with_columns(family=pl.lit(family))
            )
        default, share = contests[PD], book.sampled_share
        engine = TapeEngine(
            book, default, contests[LGD], last_year=default.final, sampled_share=share
        )
        self._walk_forward(
            programme, book.loans, engine, [window.cut for window in default.windows]
        )
        self._add(programme, "stability", *tape_checks.stability(default.latest(options.cuts)))
        self._add_checks(programme, tape_checks.single_feature_aucs(book))

    def add_history(self, programme: Programme, history: History) -> None:
        options = self.settings.validation
        engine = HistoryEngine.of(history.timeline, history.sampled_share)
        cuts = engine.year_ends(max(options.cuts, options.backtest_years))
        tests = self._walk_forward(programme, history.book.loans, engine, cuts, MODEL_NAMES)
        splits = pl.DataFrame({"split": [*map(str, cuts[-options.cuts :]), FINAL]})
        for family, model in MODEL_NAMES.items():
            chosen = splits.with_columns(family=pl.lit(family), model=pl.lit(model), is_chosen=True)
            self._add(programme, "champions", chosen)
        if not tests:
            message = "Its history has no year-end with a whole year after it, so it is not tested."
            self.findings += about(programme.name, [warning(message)])
        self._add(programme, "stability", *history_checks.stability(tests[-options.cuts :]))
        self._add_checks(programme, history_checks.single_feature_aucs(history.timeline, tests))

    def _walk_forward(
        self,
        programme: Programme,
        loans: pl.DataFrame,
        engine: Engine[Models],
        cuts: Sequence[int],
        names: Mapping[str, str] | None = None,
    ) -> list[YearTest[Models]]:
        """The champion of each family is also listed by any of the `names`."""
        options = self.settings.validation
        days = past_days(
            programme.warehouse, self.settings, BOOK, cuts, _described(programme, loans)
        )
        tests = walk_forward(engine, cuts, options.cuts, days)
        # A family is tested on the loans that no programme's own test has had.
        own_rows = partial(self._untested, programme, loans)
        self.tables["past_forecasts"] += [
            own_rows(programme.pooled(test.year_ahead)).select(
                *_FORECAST,
                sector=programme.sector,
                sampled_share=min(self.share, engine.sampled_share),
            )
            for test in tests[-options.backtest_years :]
            if test.year_ahead.height
        ]
        reserves = (test.reserves for test in tests if test.reserves.height)
        self._add(
            programme, "reserve_backtest", *(x.with_columns(family=pl.lit(PD)) for x in reserves)
        )
        for test in (reported := tests[-options.cuts :]):
            for (family, model), predictions in test.predictions.items():
                if (rows := own_rows(_pooled(programme, family, predictions))).is_empty():
                    continue
                self.evaluation.add_window(family, model, test.cut, rows, programme.name)
                if model == CHAMPION:
                    labelled = rows.with_columns(cut=test.cut, program=pl.lit(programme.name))
                    self.tested[family].append(
                        labelled.select("cut", "actual", "predicted", *_SEGMENTS)
                    )
                    if names:
                        self.evaluation.add_window(family, names[family], test.cut, rows)
        for family in TERM_FAMILIES:
            reasons = {test.cut: test.skipped.get(family) for test in reported}
            self.findings += about(programme.name, _skipped_findings(family, reasons))
        self.names.append(programme.name)
        return tests

    def _untested(
        self, programme: Programme, loans: pl.DataFrame, rows: pl.DataFrame
    ) -> pl.DataFrame:
        if not programme.is_family:
            return rows
        tested = loans.filter(pl.col("own_program").is_in(self.names))
        return rows.join(tested, "loan_id", "anti", maintain_order="left")

    def _add_checks(self, programme: Programme, aucs: pl.DataFrame) -> None:
        is_suspicious = pl.col("auc") >= self.settings.validation.suspicious_auc
        checks = aucs.with_columns(is_suspicious=is_suspicious)
        self._add(programme, "feature_checks", checks)
        self.findings += about(programme.name, _leak_findings(checks, programme.name))

    def _add(self, programme: Programme, table: str, *parts: pl.DataFrame) -> None:
        name = pl.lit(programme.name)
        self.tables[table] += [rows.with_columns(program=name) for rows in parts if rows.height]


def _described(programme: Programme, loans: pl.DataFrame) -> pl.DataFrame:
    own = programme.described(loans)
    return own.select("program", "loan_type", "collateral_kind", "credit_score", line_id="loan_id")


def add_contest(
    evaluation: Evaluation, programme: Programme, family: str, contest: Contest
) -> None:
    for name in contest.test.names:
        for cut, rows in contest.predictions(name):
            evaluation.add_window(family, name, cut, _pooled(programme, family, rows))


def _pooled(programme: Programme, family: str, rows: pl.DataFrame) -> pl.DataFrame:
    """An LGD is tested on every charge-off of every programme, and so needs no thinning."""
    return programme.pooled(rows) if family == PD else rows


def _champions(contest: Contest) -> pl.DataFrame:
    rows = [
        (
            FINAL if year == contest.final else str(year),
            name,
            losses.get(name),
            name == contest.champion(year),
        )
        for year, losses in contest.losses.items()
        for name in contest.test.names
    ]
    schema = {"split": pl.String, "model": pl.String, "loss": pl.Float64, "is_chosen": pl.Boolean}
    return pl.DataFrame(rows, schema, orient="row")


def _by_year(rows: pl.DataFrame) -> pl.DataFrame:
    totals = rows.group_by("cut", "calendar_year").agg(pl.col("actual", "predicted").sum())
    return totals.sort("cut", "calendar_year").rename({"cut": "split"})


def _calibration_tests(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Windows overlap, so the pooled test takes each year once, from the latest fit before it."""
    splits = {str(cut): part for (cut,), part in rows.group_by("cut", maintain_order=True)}
    splits[NEXT_YEAR] = rows.filter(pl.col("calendar_year") == pl.col("cut") + 1)
    for split, part in splits.items():
        actual, predicted = column(part, "actual"), column(part, "predicted")
        segments = (part[name] for name in _SEGMENTS if part[name].n_unique() > 1)
        for buckets in (grade(predicted), *segments) if part.height else ():
            tests = calibration_tests(actual, predicted, buckets)
            statistic, p_value = hosmer_lemeshow(tests)
            yield tests.with_columns(
                split=pl.lit(split),
                dimension=pl.lit(buckets.name),
                hosmer_lemeshow=statistic,
                hosmer_lemeshow_p=p_value,
            )


def _skipped_findings(family: str, reasons: Mapping[int, str | None]) -> Iterator[Finding]:
    """`reasons` has every cut, with why it was not tested, if it was not."""
    if skipped := [cut for cut, reason in reasons.items() if reason]:
        yield note(
            f"{family.upper()} is not tested in {len(skipped)} of {len(reasons)} out-of-time "
            f"windows. Through {skipped[-1]}, {reasons[skipped[-1]]}."
        )


def _leak_findings(checks: pl.DataFrame, program: str) -> Iterator[Finding]:
    for row in checks.filter("is_suspicious").to_dicts():
        finding = f"{row['feature']} alone tells charged-off loans with an AUC of {row['auc']:.2f}"
        if row["is_in_use"]:
            yield warning(
                f"POSSIBLE LEAK. {finding}. If it was set or changed after approval, the models "
                f"have seen the outcome: {leak_remedy(row['feature'], program)}."
            )
        else:
            yield note(f"{finding}. No forecast model uses it.")


def leak_remedy(feature: str, program: str) -> str:
    """Only an extra feature can be switched off, and every loan needs an amount and a term."""
    if feature.startswith(TAPE):
        return f"remove {feature.removeprefix(TAPE)} from extra_features under [loans]"
    if feature == "log_term_months" and program == SBA_7A:
        return "set use_7a_term = false under [pd]"
    is_required = feature in ("log_approved_amount", "log_term_months")
    return f"export the tape with each loan's {_READ_FROM.get(feature, feature)} as at approval" + (
        "" if is_required else ", or with that column empty"
    )
