"""Term loans: the SBA's releases, and any lender's tape."""

from typing import TYPE_CHECKING

from lossbook_pipeline.books.loans.settings import (
    ArrearsSettings,
    LgdSettings,
    LoanSettings,
    PdSettings,
)
from lossbook_pipeline.registry import Book

if TYPE_CHECKING:
    import duckdb

TERM_LOANS = "term_loans"
TERM_FAMILIES = ("pd", "lgd")
# The settings that their models depend on.
TERM_LOAN_SECTIONS = ("inputs", "loans", "macro", "pd", "lgd", "arrears", "validation")
# A run of some vintages leaves the others' period rows as they were, though their loans may differ.
IS_CURRENT = "vintage in (select vintage from audit.vintages where is_current)"
_UNPREFIXED = (
    "fitted_models",
    "refitted_models",
    "past_forecasts",
    "scenario_years",
    "correlations",
    "backtest",
    "coverage_tests",
)


def _summary(connection: "duckdb.DuckDBPyConnection") -> str:
    ((loans, as_of, live, charged_off),) = connection.sql(
        """
        select
            count(*), max(as_of_date), count_if(status = 'live'),
            count_if(status = 'charged_off')
        from marts.loans
        """
    ).fetchall()
    if not loans:
        return ""
    return f"{loans:,} loans as of {as_of}: {live:,} live, {charged_off:,} charged off."


BOOK = Book(
    __name__,
    name=TERM_LOANS,
    label="Term loans",
    mart="marts.loans",
    line="loan",
    settings={
        "loans": LoanSettings,
        "pd": PdSettings,
        "lgd": LgdSettings,
        "arrears": ArrearsSettings,
    },
    table_names={kind: kind for kind in _UNPREFIXED},
    exported=("results.loan_forecasts", "marts.loans", "marts.vintage_curves"),
    summary=_summary,
)
