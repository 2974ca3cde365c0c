"""Out-of-time tests of the candidate models, and the choice of champions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from lossbook.arrays import column
from lossbook.estimators.design import TAPE
from lossbook.term_loans import Contest, LoanBook, lgd_contest, lgd_models, pd_contest, pd_models
from lossbook.term_loans.backtest import past_forecasts
from lossbook.term_loans.feature_checks import single_feature_aucs, stability
from lossbook.term_loans.hindsight import past_reserves
from lossbook.term_loans.out_of_time import naive_rivals
from lossbook.validation import calibration_tests, grade, hosmer_lemeshow
from lossbook.validation.rolling import CHAMPION
from lossbook_pipeline.books.loans import TERM_FAMILIES
from lossbook_pipeline.books.loans.fit.history_loading import MODEL_NAMES, History
from lossbook_pipeline.books.loans.fit.history_validation import HistoryTests
from lossbook_pipeline.books.loans.fit.programmes import Programme, pooled_share, programmes
from lossbook_pipeline.books.loans.read.sba import SBA_7A
from lossbook_pipeline.books.loans.settings import combined_models
from lossbook_pipeline.findings import Finding, about, note, warning
from lossbook_pipeline.modelling.evaluation import (
    Evaluation,
    calibration_findings,
    rival_findings,
)
from lossbook_pipeline.modelling.parts import Tables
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
    for programme in programmes(warehouse, settings):
        history = History(programme)
        reason = history.why_unusable() if history.is_usual else None
        if history.is_usual and not reason:
            tests.add_history(programme, HistoryTests(history))
        else:
            tests.add_yearly(programme)
        if reason:
            message = f"Its history is too thin to model: {reason}. Its tape's models are used."
            tests.findings += about(programme.name, [warning(message)])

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
    warehouse.record(
        "validation", [*tests.findings, *calibration, *rival_findings(warehouse, "pd")]
    )


@dataclass(eq=False)
class _Tests:
    """Gathered over the programmes, which each give a `share` of their loans."""

    settings: Settings
    share: float
    evaluation: Evaluation
    findings: list[Finding] = field(default_factory=list)
    tables: Tables = field(default_factory=lambda: defaultdict(list))
    tested: Tables = field(default_factory=lambda: defaultdict(list))

    def add_yearly(self, programme: Programme) -> None:
        settings, options, book = self.settings, self.settings.validation, programme.past()
        cuts = max(options.cuts, options.backtest_years)
        contests = {}
        for family, contest_of, known, own in (
            ("pd", pd_contest, pd_models(book), settings.pd),
            ("lgd", lgd_contest, lgd_models(book), settings.lgd),
        ):
            members = combined_models(own)
            candidates: dict[str, Any] = {name: known[name] for name in members or own.candidates}
            # A combination needs no earlier fits to be chosen by.
            how = {"chooses": not members, "combines": bool(members)}
            contests[family] = contest_of(book, candidates, cuts, options.test_years, **how)
        past = past_forecasts(book, contests["pd"].latest(options.backtest_years), contests["lgd"])
        labels = book.loans.select(
            "loan_id", "state", sector=programme.sector, sampled_share=self.share
        )
        self.tables["past_forecasts"] += [
            programme.pooled(rows).join(labels, "loan_id", maintain_order="left") for rows in past
        ]
        contests = {family: contest.latest(options.cuts) for family, contest in contests.items()}
        for rows in past_reserves(book, contests["pd"], contests["lgd"]):
            self._add(programme, "reserve_backtest", rows)
        for family, contest in contests.items():
            add_contest(
                self.evaluation, programme, family, contest, [*contest.test.names, CHAMPION]
            )
            for name, rows in naive_rivals(contest, family):
                _add_window(
                    self.evaluation,
                    family,
                    name,
                    programme.pooled(rows) if family == "pd" else rows,
                )
            self._add(
                programme, "champions", _champions(contest).with_columns(family=pl.lit(family))
            )
            self.tested[family] += _with_segments(
                book, pooled_predictions(programme, family, contest, CHAMPION)
            )
            keys = [(contest.champion(window.cut), window.cut) for window in contest.windows]
            reasons = {cut: contest.test.skipped.get((name, cut)) for name, cut in keys}
            self.findings += about(programme.name, _skipped_findings(family, reasons))
        self._add(programme, "stability", stability(contests["pd"]).rename({"cut": "split"}))
        self._add_checks(programme, single_feature_aucs(book))

    def add_history(self, programme: Programme, tests: HistoryTests) -> None:
        self.tables["past_forecasts"] += tests.past_forecasts(self.share)
        for rows in tests.past_reserves():
            self._add(programme, "reserve_backtest", rows)
        splits = pl.DataFrame({"split": [*(str(test.cut) for test in tests.reported), FINAL]})
        for family, model in MODEL_NAMES.items():
            chosen = splits.with_columns(family=pl.lit(family), model=pl.lit(model), is_chosen=True)
            self._add(programme, "champions", chosen)
            for name, rows in tests.predictions(family):
                for label in (model, name) if name == CHAMPION else (name,):
                    _add_window(self.evaluation, family, label, rows)
                if name == CHAMPION:
                    self.tested[family].append(
                        rows.select("cut", "actual", "predicted", *_SEGMENTS)
                    )
            reasons = {test.cut: test.skipped.get(family) for test in tests.reported}
            self.findings += about(programme.name, _skipped_findings(family, reasons))
        if not tests.reported:
            message = "Its history has no year-end with a whole year after it, so it is not tested."
            self.findings += about(programme.name, [warning(message)])
        self._add(programme, "stability", tests.stability())
        self._add_checks(programme, tests.feature_aucs())

    def _add_checks(self, programme: Programme, aucs: pl.DataFrame) -> None:
        is_suspicious = pl.col("auc") >= self.settings.validation.suspicious_auc
        checks = aucs.with_columns(is_suspicious=is_suspicious)
        self._add(programme, "feature_checks", checks)
        self.findings += about(programme.name, _leak_findings(checks, programme.name))

    def _add(self, programme: Programme, table: str, rows: pl.DataFrame) -> None:
        self.tables[table].append(rows.with_columns(program=pl.lit(programme.name)))


def _add_window(evaluation: Evaluation, family: str, model: str, rows: pl.DataFrame) -> None:
    if "scale" not in rows:
        rows = rows.with_columns(scale="approved_amount")
    if "calendar_year" not in rows:
        rows = rows.with_columns(calendar_year=pl.col("period_start").dt.year())
    for cut in rows["cut"].head(1):
        evaluation.add_window(family, model, cut, rows)


def add_contest(
    evaluation: Evaluation,
    programme: Programme,
    family: str,
    contest: Contest,
    names: Iterable[str],
) -> None:
    for name in names:
        for rows in pooled_predictions(programme, family, contest, name):
            _add_window(evaluation, family, name, rows)


def pooled_predictions(
    programme: Programme, family: str, contest: Contest, name: str
) -> Iterator[pl.DataFrame]:
    """An LGD is tested on every charge-off of every programme, and so needs no thinning."""
    for rows in contest.predictions(name):
        yield programme.pooled(rows) if family == "pd" else rows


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


def _with_segments(book: LoanBook, windows: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    places = book.loans.select("loan_id", "program", "state")
    for rows in windows:
        rows = rows.join(places, "loan_id", maintain_order="left")
        dated = rows.with_columns(calendar_year=pl.col("period_start").dt.year())
        yield dated.select("cut", "actual", "predicted", *_SEGMENTS)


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
        yield (note if len(skipped) < len(reasons) else warning)(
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
