"""The slow models: every challenger out of time, and the papers' own protocol."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from lossbook import FitError
from lossbook.scenarios import MACRO_COLUMNS
from lossbook.term_loans import LoanBook, lgd_contest, lgd_models, papers, pd_contest, pd_models
from lossbook.term_loans.specifications import logit_hazard
from lossbook_pipeline.books.loans.fit.history_loading import MODEL_NAMES
from lossbook_pipeline.books.loans.fit.programmes import Programme, programmes
from lossbook_pipeline.books.loans.fit.validation import add_contest
from lossbook_pipeline.books.loans.settings import LgdSettings, PdSettings, combined_models
from lossbook_pipeline.findings import Finding, about, failure_notes, note
from lossbook_pipeline.modelling.evaluation import PAPER, Evaluation, coefficient_rows
from lossbook_pipeline.modelling.parts import Tables
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

OWN_TABLES = ("feature_selection", "l1_path", "survival_curves", "paper_portfolios")
_MACRO = tuple(dict.fromkeys([*MACRO_COLUMNS, *papers.PAPER_MACRO]))
_MONTH = ("age as months_on_book", "1 as months_observed", "is_default")
# The monthly logits use every default, and one in this many other months with that weight.
_MONTH_SAMPLING = 16
_IS_OF_HISTORY = "select count(*) from results.fitted_models where program = ? and pd_model = ?"
_UNLIKE = (
    "Its challengers forecast charge-offs from the tape alone, and its champion forecasts defaults "
    "from the history, so their figures cannot be compared."
)


def run_challengers(warehouse: Warehouse, settings: Settings) -> tuple[Tables, list[Finding]]:
    """Rows of OWN_TABLES, and of the metrics, ROC and coefficient tables."""
    evaluation = Evaluation(settings.validation.seed)
    tables: Tables = defaultdict(list)
    findings: list[Finding] = []
    for programme in programmes(warehouse, settings):
        sample = paper_sample(programme)
        if warehouse.value(_IS_OF_HISTORY, [programme.name, MODEL_NAMES["pd"]]):
            findings += about(programme.name, [note(_UNLIKE)])
        failed = _out_of_time(programme, sample, evaluation)
        failed |= _paper_protocol(programme, sample, evaluation, tables)
        failed |= _cox(programme, sample.book, tables)
        findings += about(programme.name, failure_notes(failed))
    tables["metrics"], tables["roc_curves"] = evaluation.tables()
    return tables, findings


def paper_sample(programme: Programme) -> papers.PaperSample:
    weight = f"if(is_default, 1, {_MONTH_SAMPLING})::double as weight"
    is_drawn = f"is_default or md5_number_lower(loan_id || age) % {_MONTH_SAMPLING} = 0"
    return papers.PaperSample(
        book=programme.book(_MACRO, is_for_papers=True),
        months=programme.sampled("marts.loan_months", [*_MONTH, weight, *_MACRO], is_drawn),
        at_approval=programme.sampled("marts.loan_months", [*_MONTH, *_MACRO], "age = 0"),
        held_out=programme.periods(
            "marts.held_out_years", ["months_on_book", "months_observed", *_MACRO]
        ),
    )


def _out_of_time(
    programme: Programme, sample: papers.PaperSample, evaluation: Evaluation
) -> dict[str, str]:
    settings, book = programme.settings, sample.book

    def wanted(models: Mapping[str, Any]) -> dict[str, Any]:
        tested: tuple[PdSettings | LgdSettings, ...] = (settings.pd, settings.lgd)
        done = [name for each in tested for name in (*each.candidates, *combined_models(each))]
        skip = settings.challengers.skip
        return {k: v for k, v in models.items() if k not in done and not k.startswith(skip)}

    monthly = {"logit_hazard_monthly": logit_hazard(book, "logit_hazard_since_approval")}
    own = in_run.own.pd_challengers if (in_run := programme.warehouse.run) and in_run.own else {}
    windows = settings.validation.cuts, settings.validation.test_years
    failed = {}
    for family, run, rows, models in (
        ("pd", pd_contest, book, {**pd_models(book), **own}),
        ("pd", pd_contest, replace(book, years=sample.months), monthly),
        ("lgd", lgd_contest, book, lgd_models(book)),
    ):
        contest = run(rows, wanted(models), *windows, chooses=False)
        add_contest(evaluation, programme, family, contest)
        for (name, cut), reason in contest.test.skipped.items():
            if cut == contest.windows[-1].cut:
                failed[f"{name} out of time"] = reason
    return failed


def _paper_protocol(
    programme: Programme, sample: papers.PaperSample, evaluation: Evaluation, tables: Tables
) -> dict[str, str]:
    skip, program = programme.settings.challengers.skip, pl.lit(programme.name).alias("program")
    failed, selected = {}, None
    if not "feature_selection".startswith(skip):
        try:
            selection = papers.select_paper_features(sample)
        except FitError as error:
            failed["feature_selection"] = str(error)
        else:
            selected = selection.selected
            tables["feature_selection"].append(selection.table.with_columns(program))
            tables["l1_path"].append(selection.path.with_columns(program))
    default, loss = papers.default_trials(sample, selected, skip), papers.loss_trials(sample, skip)
    tables["paper_portfolios"] += [
        experiment.measures().with_columns(program)
        for experiment in papers.experiments(sample, default, loss)
    ]
    for family, trials in (("pd", default), ("lgd", loss)):
        failed |= trials.failed
        for rows in trials.predictions:
            for model, split in rows.select("model", "split").head(1).rows():
                evaluation.add(family, model, PAPER, split, rows)
        for model, fit in trials.fits.items():
            tables["coefficients"] += coefficient_rows(programme.name, family, model, PAPER, fit)
    return failed


def _cox(programme: Programme, book: LoanBook, tables: Tables) -> dict[str, str]:
    """Unlike the paper's, it keeps the live loans, as censored."""
    if "cox".startswith(programme.settings.challengers.skip):
        return {}
    entry = f"period_start > '{book.last_bulk_payoff}'" if book.last_bulk_payoff else "true"
    columns = [_MONTH[0], "is_default", *papers.COX_COVARIATES]
    months = programme.sampled("marts.loan_months", columns, entry, is_keyed=False)
    try:
        fit = papers.fit_cox(months, book.extra_series)
    except FitError as error:
        return {"cox": str(error)}
    tables["coefficients"] += coefficient_rows(programme.name, "pd", "cox", PAPER, fit)
    tables["survival_curves"] += [
        curve.rename({"time": "months_on_book"}).with_columns(program=pl.lit(programme.name))
        for curve in papers.survival_curves(fit, months)
    ]
    return {}
