"""The steps from the files' total to the reserved exposure, on tables made by hand."""

from decimal import Decimal

import duckdb
from hypothesis import given
from hypothesis import strategies as st

from lossbook_pipeline.books.cards import CARDS
from lossbook_pipeline.books.cards.modelling import MODELLING
from lossbook_pipeline.portfolio.reconciliation import book_steps, in_cents
from lossbook_pipeline.store.warehouse import Warehouse


def steps(**exposures):
    connection = duckdb.connect()
    connection.execute(
        """
        create schema raw;
        create schema results;
        create table raw.account_statements as from (
            values ('a', 1, 999.0), ('a', 2, 100.1), ('b', 2, -7.25), ('c', 2, 0.2), ('gone', 1, 5)
        ) as statements (account_id, period_start, balance);
        create schema marts;
        create table marts.accounts as
        select
            account_id, max(period_start) as last_period, last_period = 2 as is_in_last_report,
            if(is_in_last_report, 'performing', 'closed') as status
        from raw.account_statements group by account_id;
        create table results.account_losses (scenario text, account_id text, exposure double);
        """
    )
    for scenario in ("baseline", "weighted"):
        for row in exposures.items():
            connection.execute(
                "insert into results.account_losses values (?, ?, ?)", [scenario, *row]
            )
    found = book_steps(Warehouse(connection, {}), CARDS, MODELLING.lending.balances)
    return [(step, lines, str(amount)) for step, lines, amount in found]


def test_each_difference_is_named():
    assert steps(a=100.1, b=0) == [
        ("in the files", 3, "93.05"),
        ("credit balances raised to 0", 1, "7.25"),
        ("live, but NOT reserved for", 1, "-0.20"),
        ("reserved for", 2, "100.10"),
    ]


def test_an_exposure_that_is_a_cent_off_its_balance_is_not_hidden():
    assert steps(a=100.11, b=0, c=0.2)[-2:] == [
        ("unexplained", 0, "0.01"),
        ("reserved for", 3, "100.31"),
    ]


@given(st.lists(st.decimals(-(10**12), 10**12, places=6), min_size=1, max_size=8))
def test_the_steps_add_up_as_they_are_shown(amounts):
    *shown, (_, _, last) = in_cents([("", 1, each) for each in amounts], 1, sum(amounts))
    assert sum(amount for *_, amount in shown) == last == round(sum(amounts), 2)
    assert all(abs(a - b[2]) <= Decimal("0.01") for a, b in zip(amounts, shown, strict=True))
