"""Which cells of an xlsx workbook are shown in percent. Such a cell stores 5% as 0.05."""

import io
import re
import zipfile
from pathlib import PurePosixPath
from xml.etree import ElementTree

# The built-in formats 0% and 0.00%.
_PERCENT_FORMATS = {"9", "10"}
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"


def percent_rows(content: bytes, title: str, column: int) -> list[int] | None:
    """The row numbers, in a column counted from 0; or None where the formats cannot be read."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            styles = _percent_styles(archive)
            if not styles:
                return []
            sheet = archive.read(_part_of(archive, title))
    except (KeyError, StopIteration, zipfile.BadZipFile, ElementTree.ParseError):
        return None
    if not re.search(rb'<(?:\w+:)?c [^>]*\br="', sheet):
        return None
    cell = rf'<(?:\w+:)?c(?=[^>]* r="{_letters(column)}(\d+)")[^>]* s="(\d+)"'
    return [int(row) for row, style in re.findall(cell.encode(), sheet) if int(style) in styles]


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    if "xl/styles.xml" not in archive.namelist() and "xl/workbook.xml" in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _PERCENT_FORMATS | {
        each.get("numFmtId")
        for each in styles.iterfind("{*}numFmts/*")
        if "%" in _LITERAL.sub("", each.get("formatCode", ""))
    }
    of_cells = enumerate(styles.iterfind("{*}cellXfs/*"))
    return {number for number, each in of_cells if each.get("numFmtId") in formats}


def _part_of(archive: zipfile.ZipFile, title: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*")
    wanted = next(each.get(_RELATION) for each in sheets if each.get("name") == title)
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in relations if each.get("Id") == wanted)
    return str(PurePosixPath("xl", target)).lstrip("/")


def _letters(column: int) -> str:
    before, last = divmod(column, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
