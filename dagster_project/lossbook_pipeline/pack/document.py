"""A Word document of headings, paragraphs and tables."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from lossbook_pipeline.report.tables import ON_THE_LEFT, Table
from lossbook_pipeline.workspace import replacing

_PAGE_INCHES, _WIDEST_TEXT = 6.9, 45
_SHADED = {qn("w:val"): "clear", qn("w:fill"): "E8EEF4"}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Document:
    """`label` stands at the head of every page."""

    def __init__(self, title: str, label: str) -> None:
        self._own: Any = docx.Document()
        self._own.core_properties.title, self._own.core_properties.author = title, "Lossbook"
        self._own.core_properties.comments = label
        normal = self._own.styles["Normal"]
        normal.font.name, normal.font.size = "Calibri", Pt(10.5)
        normal.paragraph_format.space_after = Pt(6)
        section = self._own.sections[0]
        section.left_margin = section.right_margin = Inches((8.5 - _PAGE_INCHES) / 2)
        caution = section.header.paragraphs[0].add_run(label)
        caution.bold, caution.font.color.rgb = True, RGBColor(0xA3, 0x2A, 0x1E)
        footer = section.footer.paragraphs[0]
        footer.add_run(f"{title}, page ")
        footer._p.append(OxmlElement("w:fldSimple", {qn("w:instr"): "PAGE"}))
        self._own.add_heading(title, 0)

    def heading(self, text: str, level: int = 1) -> None:
        self._own.add_heading(_clean(text), level)

    def text(self, text: str) -> None:
        self._own.add_paragraph(_clean(text))

    def points(self, texts: Iterable[str]) -> None:
        for text in texts:
            self._own.add_paragraph(_clean(text), "List Bullet")

    def table(self, table: Table, row_height: float = 0) -> None:
        grid = self._own.add_table(0, len(table.columns), "Table Grid")
        grid.autofit = False
        kinds = [kind for _, kind in table.columns]
        rows = [[header for header, _ in table.columns]]
        rows += table.texts()
        widths = _widths(rows)
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = width
        for at, texts in enumerate(rows):
            row = grid.add_row()
            row.height = Pt(row_height) if at and row_height else None
            row._tr.get_or_add_trPr().append(OxmlElement("w:cantSplit" if at else "w:tblHeader"))
            for cell, text, kind in zip(row.cells, texts, kinds, strict=True):
                if not at:
                    cell._tc.get_or_add_tcPr().append(OxmlElement("w:shd", _SHADED))
                paragraph = cell.paragraphs[0]
                paragraph.paragraph_format.space_after = Pt(1)
                paragraph.paragraph_format.keep_with_next = at < min(len(rows) - 1, 8)
                if kind not in ON_THE_LEFT:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                run = paragraph.add_run(_clean(text))
                run.font.size, run.bold = Pt(9), not at or at - 1 in table.styles
        self.text(" ".join(table.notes))

    def save(self, path: Path) -> None:
        with replacing(path) as file:
            self._own.save(str(file))


def _widths(rows: list[list[str]]) -> list[Inches]:
    """A header may wrap between its words."""
    header, *body = rows
    sizes = [
        min(max(*map(len, title.split()), *(len(row[at]) for row in body), 4), _WIDEST_TEXT) + 3
        for at, title in enumerate(header)
    ]
    return [Inches(_PAGE_INCHES * size / sum(sizes)) for size in sizes]


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)
