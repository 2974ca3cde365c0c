"""The cells under a header: finding the wanted columns, and loading only those."""

from collections.abc import Mapping, Sequence
from itertools import chain

import polars as pl

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.cells.totals import HINT_OF_LABEL, IS_LABELLED, MAY_BE_LABELLED
from lossbook_pipeline.readers.files.sheets import BLOCK_SCHEMA, Sheet

_CELLS = pl.col("cells")
_SHAPES = ("_is_overfull", "_is_prose", "_is_labelled", "_may_be_labelled")


def locate(sheet: Sheet, header_row: int, wanted: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """The position of each wanted field that the header has, under the first name that it has."""
    positions = {}
    for field, names in wanted.items():
        found = sheet.columns_named(header_row, names)
        if len(found) > 1:
            both = dict.fromkeys(sheet.head[header_row][at] for at in found)
            raise UserError(
                f"{sheet.name}, row {header_row + 1}: two columns are named "
                f"{' and '.join(both)}. Rename or remove one."
            )
        if found:
            positions[field] = found[0]
    return positions


def load_cells(
    sheet: Sheet, skip: int, positions: Mapping[str, int], width: int = 0
) -> pl.DataFrame:
    """The wanted cells of each row that has any, with what is needed to judge its shape.

    `_is_overfull` marks the rows that have a value beyond both `width` and the wanted cells.
    """
    width = max(width, max(positions.values()) + 1)
    blocks = chain([BLOCK_SCHEMA.to_frame()], sheet.blocks(skip))
    return pl.concat((_cells_of(block, positions, width) for block in blocks), rechunk=True)


def _cells_of(block: pl.DataFrame, positions: Mapping[str, int], width: int) -> pl.DataFrame:
    """Looking at every cell is slow, so it is kept for the rows that may have an odd shape."""
    rows = block.select(
        "row_number",
        *(
            _CELLS.list.get(at, null_on_oob=True).str.strip_chars().alias(field)
            for field, at in positions.items()
        ),
        _width=_CELLS.list.len(),
    )
    one_a_column = {at: field for field, at in positions.items()}.values()
    filled = pl.sum_horizontal(pl.col(field).str.len_bytes() > 0 for field in one_a_column)
    is_odd = rows.select((filled < 2) | (pl.col("_width") > width)).to_series()
    is_odd |= block["cells"].list.join("\n").str.contains(HINT_OF_LABEL)
    if not is_odd.any():
        return rows.with_columns(**dict.fromkeys(_SHAPES, False))
    odd = rows.filter(is_odd).hstack(_shapes(block.filter(is_odd), width))
    usual = rows.filter(~is_odd).with_columns(**dict.fromkeys(_SHAPES, False))
    return pl.concat([usual, odd.drop_nulls("_is_overfull")]).sort("row_number")


def _shapes(block: pl.DataFrame, width: int) -> pl.DataFrame:
    """`_is_overfull` is null for an empty row."""
    filled, line = pl.col("filled"), pl.col("line")
    return (
        block.select(_CELLS.list.eval(pl.element().str.strip_chars()))
        .select(
            filled=_CELLS.list.eval((pl.element() != "").arg_true()), line=_CELLS.list.join("\n")
        )
        .select(
            _is_overfull=filled.list.last() >= width,
            _is_prose=(filled.list.len() == 1) & line.str.contains(r"\p{L}{3}"),
            _is_labelled=line.str.contains(IS_LABELLED),
            _may_be_labelled=line.str.contains(MAY_BE_LABELLED),
        )
    )
