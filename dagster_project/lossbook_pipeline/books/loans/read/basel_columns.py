"""A loan's own exposure class, and its borrower's sales."""

from typing import get_args

import polars as pl

from lossbook_pipeline.readers.cells.table import Table
from lossbook_pipeline.readers.files.sheets import header_key
from lossbook_pipeline.setting_types import ExposureClass

_CLASSES = {header_key(name): name for name in get_args(ExposureClass)} | {
    **dict.fromkeys(("ipre", "incomeproducing", "corporates"), "corporate"),
    **dict.fromkeys(("qrre", "revolvingretail", "qualifyingrevolvingretail"), "revolving"),
    **dict.fromkeys(("residentialmortgage", "retailmortgage"), "mortgage"),
    **dict.fromkeys(("smecorporate", "corporatesme"), "sme"),
    **dict.fromkeys(("retailother", "smeretail", "retailsme"), "other_retail"),
}


def basel_columns(table: Table) -> dict[str, pl.Series]:
    """Tapes use these headers for other things too, so what cannot be read costs no loan."""
    classes = table.mapped("exposure_class", lambda text: _CLASSES.get(header_key(text)))
    table.warn(
        classes.is_null() & table.text("exposure_class").is_not_null(),
        "exposure_class",
        "this is no Basel class, so the loan takes its programme's. Write one of "
        + ", ".join(get_args(ExposureClass)),
    )
    sales = table.optional_number("annual_sales", "an SME without them takes the whole adjustment")
    return {"exposure_class": classes, "annual_sales": sales}
