"""The board pack: the report's main tables and charts, as a PDF."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typst

from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.portfolio.basis import basis_in_words
from lossbook_pipeline.portfolio.headline import SEVERE, WEIGHTED
from lossbook_pipeline.report import allowance_tables, board, outlook_charts, outlook_tables
from lossbook_pipeline.report.allowance_charts import waterfall
from lossbook_pipeline.report.breakdowns import breakdowns
from lossbook_pipeline.report.chart import Chart
from lossbook_pipeline.report.glossary import TERMS, terms_in
from lossbook_pipeline.report.published import Published
from lossbook_pipeline.report.tables import ON_THE_LEFT, Table
from lossbook_pipeline.report.trends import Trends
from lossbook_pipeline.workspace import replacing

BOARD_PACK = "board_pack.pdf"
_LAYOUT = Path(__file__).with_suffix(".typ")
_MOST_SEGMENTS, _MOST_DECISIONS = 24, 10
# What the layout sets. It reads them as JSON, so no text is ever taken for markup.
Block = dict[str, Any]


def write_board_pack(path: Path, run: Published) -> None:
    """It names no loan or borrower."""
    with tempfile.TemporaryDirectory() as folder, replacing(path) as file:
        pack = _Pack(run, Path(folder))
        parts = [
            {"title": title, "blocks": own} for title, blocks in pack.parts() if (own := [*blocks])
        ]
        terms = [[term, TERMS[term][1]] for term in terms_in(json.dumps(parts, ensure_ascii=False))]
        parts.append({"title": "Terms", "blocks": [{"terms": terms}]})
        draft = "" if run.booked.state == "closed" else "DRAFT: this date is not closed."
        content = {
            "title": f"Credit risk, {run.booked.as_of}",
            "label": " ".join([SYNTHETIC_LABEL * run.headline.is_synthetic, draft]).strip(),
            "footer": f"Lossbook run {run.run['run_number']}",
            "parts": parts,
        }
        Path(folder, "content.json").write_text(json.dumps(content))
        (layout := Path(folder, _LAYOUT.name)).write_bytes(_LAYOUT.read_bytes())
        file.write_bytes(typst.compile(layout))


class _Pack:
    """Its charts' pictures go into `folder`."""

    def __init__(self, run: Published, folder: Path) -> None:
        self._run, self._folder = run, folder

    def parts(self) -> Iterator[tuple[str, Iterable[Block]]]:
        """Each begins a page."""
        run, every = self._run, self._run.segments
        parts = breakdowns(run)[None]
        yield "Summary", self._summary()
        yield (
            "The allowance",
            [
                *_tables(
                    allowance_tables.coverage(run, _MOST_SEGMENTS),
                    allowance_tables.past_closes(run, every),
                ),
                *self._charts(outlook_charts.coverage(run, every)),
            ],
        )
        yield (
            "The period",
            [
                *self._charts(waterfall(run.warehouse, run.booked)),
                *_tables(allowance_tables.walk(run), allowance_tables.roll_forward(run, every)),
            ],
        )
        yield (
            "Credit quality",
            [
                *self._charts(*Trends(run).charts()),
                *_tables(
                    *(parts[name] for name in ("arrears", "rating", "stage") if name in parts)
                ),
            ],
        )
        yield (
            "Models and judgement",
            _tables(
                allowance_tables.make_up(run, every),
                allowance_tables.judgement(run),
                allowance_tables.sensitivities(run),
            ),
        )
        yield (
            "Scenarios and the budget",
            [
                *_tables(
                    outlook_tables.scenarios(run),
                    *(outlook_tables.budget(run, s) for s in (WEIGHTED, SEVERE)),
                ),
                *self._charts(outlook_charts.provisions(run)),
            ],
        )
        yield (
            "Capital and limits",
            [
                *_tables(outlook_tables.capital(run)),
                *self._charts(outlook_charts.capital(run)),
                *_tables(outlook_tables.limits(run)),
            ],
        )
        largest = outlook_tables.concentrations(run)
        yield (
            "Concentrations",
            _tables(*(largest[n] for n in ("loan_type", "sector", "state") if n in largest)),
        )
        yield "Warnings", [{"points": [*map(_plain, run.warnings)]}] * bool(run.warnings)

    def _summary(self) -> Iterator[Block]:
        run = self._run
        yield {"cards": [[each.label, each.value, each.remark] for each in board.cards(run)]}
        yield {"text": f"{basis_in_words(run.settings)}. {board.standing(run)}"}
        yield {"heading": "What needs a decision"}
        texts = [_plain(each.text) for each in board.decisions(run)] or ["Nothing."]
        more = len(texts) - _MOST_DECISIONS
        yield {"points": texts[:_MOST_DECISIONS] + [f"The report has {more} more."] * (more > 0)}
        yield {"contents": True}

    def _charts(self, *charts: Chart | None) -> Iterator[Block]:
        pictures = []
        for chart in filter(None, charts):
            if chart.notice:
                yield {"text": chart.notice}
                continue
            name = f"{len([*self._folder.iterdir()])}.png"
            (self._folder / name).write_bytes(chart.png(scale=3))
            pictures.append([name, chart.title])
        yield from [{"pictures": pictures}] * bool(pictures)


def _tables(*tables: Table) -> Iterator[Block]:
    for table in (each for each in tables if each.rows):
        table.columns = [
            (name, "whole" if kind == "cents" else kind) for name, kind in table.columns
        ]
        yield {"heading": table.title}
        yield {
            "table": table.texts(),
            "header": [name for name, _ in table.columns],
            "on_left": [kind in ON_THE_LEFT for _, kind in table.columns],
            "totals": list(table.styles),
            "notes": _plain(" ".join(table.notes)),
        }


def _plain(text: str) -> str:
    return text.replace("`", "")
