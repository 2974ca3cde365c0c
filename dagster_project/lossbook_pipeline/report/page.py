"""Fills the report's templates from the warehouse."""

from typing import Any

from lossbook_pipeline.closing.commitment_walk import STEP_LABELS as COMMITMENT_LABELS
from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.portfolio.basis import basis_in_words
from lossbook_pipeline.portfolio.booked import OF_THE_RUN, STEP_LABELS
from lossbook_pipeline.portfolio.headline import IS_OF_BOOK, WHOLE_BANK, Headline
from lossbook_pipeline.registry import Book, books, lending_books
from lossbook_pipeline.report import data_quality, exploration, looking_ahead, loss_charts
from lossbook_pipeline.report.allowance_charts import waterfall
from lossbook_pipeline.report.changes import Changes
from lossbook_pipeline.report.contents import Part
from lossbook_pipeline.report.html import render
from lossbook_pipeline.report.section import Section, records, risk_values
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.sql_text import exact_sums, identifier
from lossbook_pipeline.store.warehouse import Warehouse

_RECONCILIATION = f"from results.reconciliation where {IS_OF_BOOK} order by position"
_MOST_GROUPS = 40
_IN_USE = " union all ".join(
    f"select program, fsum(ecl_lifetime) as in_use from {book.table('reserves')} "
    "where scenario = 'weighted' group by program"
    for book in lending_books()
)
_QUERIES = {
    **{
        name: f"from results.{name} {OF_THE_RUN} order by rowid"
        for name in ("roll_forward", "commitment_walk", "adjustments", "stage_transfers")
    },
    "sensitivities": "from results.allowance_sensitivities order by book, kind desc, modelled",
    "monitoring": "from results.monitoring order by book, program, test, value desc",
    "approvals": "from audit.approvals order by version desc",
    "refits": "from audit.refits",
    "waivers": "from audit.waivers order by written_at, record",
    "closes": "from audit.closes order by as_of_date desc, revision desc, book",
    "findings": "select * from audit.findings order by step != 'models', step, position",
    "worst_scenarios": """
        select book, arg_max(scenario, value) as scenario from results.risk_measures
        where (horizon_months, measure) = (27, 'expected_loss') group by book
    """,
    "candidates": f"""
        from results.candidate_reserves join ({_IN_USE}) using (program)
        where ecl_low is not null order by ecl_lifetime
    """,
    "runs": "from audit.runs order by run_number desc limit 12",
    "bank_parts": """
        from results.contributions where (dimension, horizon_months) = ('book', 12) order by bucket
    """,
    "coefficients": "from results.coefficients order by rowid",
    "metrics": """
        select
            family, protocol, model, split,
            map(list(metric), list({'value': value, 'low': ci_low, 'high': ci_high})) as by_name
        from results.metrics where program is null group by all order by min(rowid)
    """,
}


def render_report(warehouse: Warehouse) -> str:
    """One HTML file with no script and no outside reference."""
    headline = Headline.read(warehouse.connection)
    queries = _QUERIES | data_quality.queries()
    shared: dict[str, Any] = {name: records(warehouse, query) for name, query in queries.items()}
    run = shared["runs"][0]
    shared |= {"headline": headline, "settings": Settings.model_validate_json(run["settings"])}
    names = [each.name for each in headline.figures.values()] + [t.book for t in headline.totals]
    shared |= {"run": run, "basis": basis_in_words(shared["settings"]), "step_labels": STEP_LABELS}
    shared |= {
        "commitment_labels": COMMITMENT_LABELS,
        "by_column": _by_kept_columns(warehouse, shared["settings"]),
    }
    parts = []
    if headline.booked:
        parts.append(Part.of("allowance", "The allowance", render("allowance.html", **shared)))
    if warehouse.count("results.budget"):
        body = render("looking_ahead.html", **shared, **looking_ahead.values(warehouse))
        parts.append(Part.of("looking_ahead", "Looking ahead", body))
    if shared["bank_parts"]:
        draws = loss_charts.loss_distribution, loss_charts.risk_curves
        charts = [draw(warehouse, 12, WHOLE_BANK) for draw in draws]
        body = render("whole_bank.html", **shared, bank_charts=charts)
        parts.append(Part.of("whole_bank", "The whole bank", body))
    parts += [_section(warehouse, book, shared) for book in books() if warehouse.count(book.mart)]
    parts.append(Part.of("provenance", "Provenance", render("provenance.html", **shared)))
    return render(
        "page.html",
        **shared,
        synthetic_label=SYNTHETIC_LABEL,
        changes=Changes.read(warehouse, names[-1] if names else None),
        waterfall=headline.booked and waterfall(warehouse, headline.booked),
        parts=parts,
    )


def _by_kept_columns(warehouse: Warehouse, settings: Settings) -> dict[str, list[dict[str, Any]]]:
    """One with many values may name borrowers, and is left to the pack."""
    query = f"""
        select {{}} as label, count(*) as lines, {exact_sums("amortised_cost", "allowance")}
        from results.line_allowances where not is_written_off group by all order by 3 desc, 1
    """
    found = {
        n: records(warehouse, query.format(identifier(n))) for n in settings.loans.keep_columns
    }
    return {
        name: rows
        for name, rows in found.items()
        if len(rows) <= _MOST_GROUPS and any(row["lines"] > 2 for row in rows)
    }


def _section(warehouse: Warehouse, book: Book, shared: dict[str, Any]) -> Part:
    section: Section = book.part("section")
    figures, history = shared["headline"].figures.get(book), section.history
    body = render(
        section.template,
        **shared,
        **(risk_values(warehouse, book, shared["settings"], figures) if figures else {}),
        **{name: records(warehouse, query) for name, query in section.queries.items()},
        **section.values(warehouse),
        reconciliation=records(warehouse, _RECONCILIATION, book.name),
        book=book,
        figures=figures,
        exploration=exploration.charts(warehouse, history(shared["settings"])) if history else [],
    )
    return Part.of(section.anchor or book.name, section.title, body)
