"""Numbers and tables for people to read."""

import math
from collections.abc import Sequence

import polars as pl


def amount(value: float, decimals: int = 1) -> str:
    """Money, in the tape's own currency: 1.23 bn, 45.6 m or 7,890."""
    if math.isinf(value):
        return "no bound"
    if abs(value) >= 999.95e6:
        return f"{value / 1e9:,.2f} bn"
    return f"{value / 1e6:,.{decimals}f} m" if abs(value) >= 1e6 else f"{value:,.0f}"


def percent(share: float) -> str:
    """A share as a percentage. What is small but possible never shows as zero."""
    return "<0.01%" if 0 < share < 0.00005 else f"{share:.2%}"


def text_table(header: list[str], rows: list[list[str]], is_text: Sequence[bool] = (True,)) -> str:
    """Aligned columns: to the left where `is_text` says so, and otherwise to the right."""
    widths = [max(map(len, cells)) for cells in zip(header, *rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if at < len(is_text) and is_text[at] else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in [header, *rows]
    )


def csv_text(frame: pl.DataFrame) -> str:
    """CSV in which no text can run as a spreadsheet formula: such a cell gets a leading quote."""

    def guarded(text: pl.Expr) -> pl.Expr:
        is_formula = text.str.contains(r"^[=+\-@\t\r]")
        is_number = text.cast(pl.Float64, strict=False).is_not_null()
        return pl.when(is_formula & ~is_number).then("'" + text).otherwise(text)

    texts = [pl.nth(at) for at, dtype in enumerate(frame.dtypes) if dtype == pl.String]
    body = frame.with_columns(guarded(text).name.keep() for text in texts)
    names = pl.DataFrame({"name": frame.columns}).select(guarded(pl.col("name"))).to_series()
    return body.rename(dict(zip(frame.columns, names, strict=True))).write_csv()


def year_ranges(years: list[int]) -> str:
    """Such as 1999, 2005-2008."""
    starts = [year for year in sorted(years) if year - 1 not in years]
    ends = [year for year in sorted(years) if year + 1 not in years]
    pairs = zip(starts, ends, strict=True)
    return ", ".join(str(start) if start == end else f"{start}-{end}" for start, end in pairs)
