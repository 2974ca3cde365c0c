"""The sums that our call report items are tested by hold on real banks' filings too."""

import zipfile

import polars as pl
import pytest

from lossbook_pipeline.filings.loan_categories import CATEGORIES, POOLS, with_categories
from packs import IDENTITIES, gap
from running import public_data

# Banks with foreign offices file form 031, which has more items.
DOMESTIC_FORMS = ("041", "051")


@pytest.fixture(scope="module")
def filings():
    """By bank, each item under its four-character code."""
    path = public_data("call_reports") / "FFIEC CDR Call Bulk All Schedules 09302020.zip"
    with zipfile.ZipFile(path) as archive:
        tables = {
            name: pl.read_csv(
                archive.read(name).decode("latin-1").replace('"', "").encode(),
                separator="\t",
                infer_schema=False,
                quote_char=None,
                truncate_ragged_lines=True,
            )
            for name in archive.namelist()
        }
    (banks,) = (rows for name, rows in tables.items() if " POR " in name)
    found = banks.filter(pl.col("Financial Institution Filing Type").is_in(DOMESTIC_FORMS))
    found = found.select("IDRSSD")
    for rows in tables.values():
        own = {x: x[4:] for x in rows.columns if x[:4] in ("RCON", "RIAD") and x[4:] not in found}
        amounts = rows.select("IDRSSD", pl.col(list(own)).cast(pl.Int64, strict=False)).rename(own)
        found = found.join(amounts, "IDRSSD", "left")
    return found


@pytest.mark.parametrize("total", IDENTITIES)
def test_an_identity_holds_on_the_real_filings(filings, total):
    """The items are rounded to thousands."""
    given = filings.filter(pl.col(total) != 0)
    gaps = given.select(gap(total, lambda code: pl.col(code).fill_null(0))).to_series()
    assert len(gaps) > 40 and (gaps.abs() <= 2).mean() > 0.999


def test_each_category_has_its_place_in_the_totals():
    parts = {total: set(added.split()) for total, (added, _) in IDENTITIES.items()}
    of_categories = [(each.balance, *each.past_due, *each.losses) for each in CATEGORIES.values()]
    for totals, codes in (
        (("2122", "1406", "1407", "1403", "4635", "4605"), of_categories),
        (("JJ11", "JJ19"), POOLS.values()),
    ):
        for total, own in zip(totals, zip(*codes, strict=True), strict=True):
            assert set(own) == parts[total] - {"JJ18"}


@pytest.mark.parametrize(
    ("code", "kind", "is_line", "category"),
    [
        ("1E2", "auto", False, "1e2"),
        ("01.c.(2)(a)", None, False, "1c2a"),
        ("4A", None, False, "4"),
        ("1E", "multifamily", False, "1d"),
        (None, "home_equity", True, "1c1"),
        (None, "other_consumer", True, "6b"),
    ],
)
def test_a_call_code_places_a_loan_or_else_its_type(code, kind, is_line, category):
    texts = dict.fromkeys(("call_code", "loan_type"), pl.String)
    row = {"call_code": [code], "loan_type": [kind], "is_revolver": [is_line]}
    assert with_categories(pl.DataFrame(row, schema_overrides=texts))["category"][0] == category
