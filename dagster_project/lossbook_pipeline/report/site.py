"""The report's pages, filled from the warehouse."""

import base64
import hashlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from markupsafe import Markup

from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.portfolio.basis import basis_in_words
from lossbook_pipeline.portfolio.booked import OF_THE_RUN
from lossbook_pipeline.portfolio.headline import IS_OF_BOOK, SEVERE, WEIGHTED, WHOLE_BANK
from lossbook_pipeline.registry import Book, books, lending_books
from lossbook_pipeline.report import (
    allowance_tables,
    board,
    data_quality,
    exploration,
    loss_charts,
    outlook_charts,
    outlook_tables,
)
from lossbook_pipeline.report.breakdowns import LOANS_PAGE, breakdowns, loans_link
from lossbook_pipeline.report.changes import Changes
from lossbook_pipeline.report.contents import with_anchors
from lossbook_pipeline.report.glossary import with_terms
from lossbook_pipeline.report.html import render, source
from lossbook_pipeline.report.loan_list import NOT_SPLIT, loan_data
from lossbook_pipeline.report.published import WHOLE_BOOK, Published, Segment
from lossbook_pipeline.report.section import Section, risk_values
from lossbook_pipeline.report.tables import Table
from lossbook_pipeline.report.trends import Trends
from lossbook_pipeline.store.warehouse import Warehouse

INDEX = "index.html"
_BOARD_SEGMENTS, _CHARTED_SEGMENTS = 12, 30
_RECONCILIATION = f"from results.reconciliation where {IS_OF_BOOK} order by position"
_IN_USE = " union all ".join(
    f"select program, fsum(ecl_lifetime) as in_use from {book.table('reserves')} "
    "where scenario = 'weighted' group by program"
    for book in lending_books()
)
_QUERIES = {
    "stage_transfers": f"from results.stage_transfers {OF_THE_RUN} order by rowid",
    "assessments": f"""
        from results.adjustments {OF_THE_RUN} and kind not in ('overlay', 'qualitative')
        order by rowid limit 1000
    """,
    "loan_watch_list": "from results.loan_watch_list order by position limit 100",
    "monitoring": "from results.monitoring order by book, program, test, value desc",
    "approvals": "from audit.approvals order by version desc",
    "refits": "from audit.refits",
    "waivers": "from audit.waivers order by written_at, record",
    "closes": "from audit.closes order by as_of_date desc, revision desc, book",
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
_AMOUNTS = {
    "stage_transfers": (
        "opening_balance",
        "closing_balance",
        "opening_allowance",
        "closing_allowance",
    ),
    "assessments": ("balance", "amount"),
    "loan_watch_list": ("balance",),
}
# The address, the title and the body of a page.
Page = tuple[str, str, str]


def render_report(warehouse: Warehouse, is_brief: bool = False) -> dict[str, str]:
    """Each page by its path under reports/. None refers to anything but another page.

    A run that nobody will read `is_brief`, and gets only a first page that names it.
    """
    run = Published(warehouse)
    return {INDEX: f"Run {run.run['run_id']}"} if is_brief else _Site(run).pages()


class _Site:
    def __init__(self, run: Published) -> None:
        self._run, self._warehouse, self._trends = run, run.warehouse, Trends(run)
        self._has_loans = bool(run.headline.booked and run.settings.report.most_loans)
        queries = _QUERIES | data_quality.queries()
        self._shared: dict[str, Any] = {name: run.rows(query) for name, query in queries.items()}
        self._shared |= {n: run.converted(self._shared[n], *each) for n, each in _AMOUNTS.items()}
        self._shared["rates"] = run.rates
        self._shared |= {"headline": run.headline, "settings": run.settings, "run": run.run}
        self._shared |= {"shows": run.shows, "findings": run.findings, "has_loans": self._has_loans}
        self._books = {b: self._of_book(b) for b in books() if self._warehouse.count(b.mart)}

    def pages(self) -> dict[str, str]:
        booked = self._run.headline.booked
        main = [page for page in self._main_pages() if page[2].strip()]
        menu = {path: name for path, name, _ in main if "/" not in path or path == WHOLE_BOOK}
        others = [*self._segment_pages(), *self._loan_pages()] if booked else []
        menu |= {LOANS_PAGE: "Loans"} if self._has_loans else {}
        return {page[0]: self._framed(page, menu) for page in (*main, *others)}

    def _main_pages(self) -> Iterator[Page]:
        run = self._run
        yield INDEX, "Summary", self._summary()
        if run.headline.booked:
            yield WHOLE_BOOK, "Segments", self._whole_book()
            yield "allowance.html", "Allowance", self._allowance()
            yield "outlook.html", "Scenarios and budget", self._outlook()
            tables = [outlook_tables.limits(run), *outlook_tables.concentrations(run).values()]
            if any(each.rows for each in tables):
                yield (
                    "concentrations.html",
                    "Concentrations",
                    self._fill("concentrations.html", tables=tables),
                )
        yield "tail.html", "The tail", self._whole_bank() + self._parts("tail")
        yield "history.html", "History", self._parts("history")
        tested = {f"models/{b.name}.html": b for b in self._books if b.line}
        if tested:
            links = {path: self._books[book]["name"] for path, book in tested.items()}
            yield "models.html", "Models", self._fill("models.html", links=links)
        for path, book in tested.items():
            yield path, f"Models of the {book.label.lower()}", self._part(book, "models", "../")
        yield (
            "data.html",
            "Data quality",
            self._fill(
                "data.html",
                notes=run.notes,
                parts=Markup(self._parts("data")),
                decisions=[d for d in board.decisions(run) if d.text not in run.warnings],
            ),
        )
        for book, values in self._books.items():
            yield f"{book.name}.html", values["name"], self._part(book, "own")
        yield "papers.html", "The papers", self._parts("papers")

    def _fill(self, template: str, root: str = "", **values: Any) -> str:
        return render(template, **self._shared, root=root, **values)

    def _framed(self, page: Page, menu: dict[str, str]) -> str:
        path, name, body = page
        body, headings = with_anchors(body)
        scripts = [source("pointer.js"), *[source("loans.js")] * (path == LOANS_PAGE)]
        hashes = (base64.b64encode(hashlib.sha256(each.encode()).digest()) for each in scripts)
        return self._fill(
            "page.html",
            "../" * path.count("/"),
            path=path,
            name=name,
            menu=menu,
            headings=headings,
            body=Markup(with_terms(body)),
            data=loan_data(self._run) if path == LOANS_PAGE else None,
            scripts=scripts,
            allowed=" ".join(f"'sha256-{each.decode()}'" for each in hashes),
            synthetic_label=SYNTHETIC_LABEL,
        )

    def _of_book(self, book: Book) -> dict[str, Any]:
        run, section = self._run, book.part("section")
        figures, history = run.headline.figures.get(book), section.history
        return {
            **(risk_values(self._warehouse, book, run.settings, figures) if figures else {}),
            **{name: run.rows(query) for name, query in section.queries.items()},
            **section.values(self._warehouse),
            "reconciliation": run.rows(_RECONCILIATION, book.name),
            "book": book,
            "name": section.title,
            "figures": figures,
            "exploration": exploration.charts(self._warehouse, history(run.settings))
            if history
            else [],
        }

    def _part(self, book: Book, part: str, root: str = "") -> str:
        section: Section = book.part("section")
        prefix = f"{section.title}: " * (len(self._books) > 1 and part not in ("models", "own"))
        return self._fill(section.template, root, **self._books[book], part=part, prefix=prefix)

    def _parts(self, part: str) -> str:
        return "".join(self._part(book, part) for book in self._books)

    @cached_property
    def _breakdowns(self) -> dict[Segment | None, dict[str, Table]]:
        return breakdowns(self._run)

    def _summary(self) -> str:
        run = self._run
        figures: dict[str, Any] = {}
        if run.headline.booked:
            figures = {
                "cards": board.cards(run),
                "standing": f"{basis_in_words(run.settings)}. {board.standing(run)}",
                "coverage": allowance_tables.coverage(run, _BOARD_SEGMENTS),
                "charts": board.charts(run, self._trends),
            }
        return self._fill(
            "summary.html", decisions=board.decisions(run), changes=Changes.read(run), **figures
        )

    def _whole_book(self) -> str:
        run = self._run
        return self._fill(
            "segment.html",
            "../",
            tables=[
                allowance_tables.coverage(run, len(run.segments)),
                allowance_tables.past_closes(run, run.segments),
            ],
            charts=[],
            parts=self._breakdowns[None].values(),
            history=[],
            loans=loans_link({}),
        )

    def _segment_pages(self) -> Iterator[Page]:
        run = self._run
        histories = {b.name: b.part("section").segment_charts(self._warehouse) for b in self._books}
        for at, each in enumerate(run.segments):
            own = [each]
            tables = [
                allowance_tables.make_up(run, own),
                allowance_tables.roll_forward(run, own),
                allowance_tables.past_closes(run, own),
                allowance_tables.beside_peers(run, each),
            ]
            for table in tables:
                table.links.clear()
            body = self._fill(
                "segment.html",
                "../",
                tables=tables,
                charts=self._trends.charts(each) if at < _CHARTED_SEGMENTS else [],
                parts=self._breakdowns[each].values(),
                history=histories[each.book.split(" (")[0]].get(each.program, []),
                loans=loans_link({"segment": each.label}),
            )
            yield each.page, each.label, body

    def _allowance(self) -> str:
        run = self._run
        return self._fill(
            "allowance.html",
            basis=basis_in_words(run.settings),
            make_up=allowance_tables.make_up(run, run.segments),
            judgement=allowance_tables.judgement(run),
            walk=allowance_tables.walk(run),
            tables=[
                allowance_tables.roll_forward(run, run.segments),
                allowance_tables.commitments(run),
                allowance_tables.sensitivities(run),
            ],
        )

    def _outlook(self) -> str:
        run = self._run
        return self._fill(
            "outlook.html",
            scenarios=outlook_tables.scenarios(run),
            budgets=[outlook_tables.budget(run, each) for each in (WEIGHTED, SEVERE)],
            provisions=outlook_charts.provisions(run),
            capital=outlook_tables.capital(run),
            capital_chart=outlook_charts.capital(run),
        ) + self._parts("outlook")

    def _whole_bank(self) -> str:
        if not self._shared["bank_parts"]:
            return ""
        draws = loss_charts.loss_distribution, loss_charts.risk_curves
        return self._fill(
            "whole_bank.html", charts=[d(self._warehouse, 12, WHOLE_BANK) for d in draws]
        )

    def _loan_pages(self) -> Iterator[Page]:
        if self._has_loans:
            run = self._run
            yield LOANS_PAGE, "Loans", self._fill("loans.html", "../", not_split=NOT_SPLIT)
            borrowers = outlook_tables.largest(run, "borrower", 25)
            yield (
                "loans/watch.html",
                "Loans to watch",
                self._fill("loan_watch.html", "../", borrowers=borrowers, link=loans_link),
            )
