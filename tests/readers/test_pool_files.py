"""A lender's pool history, its own call reports, and the industry's newer totals."""

from datetime import date

import duckdb
import polars as pl
import pytest

from lossbook.industry.curve import SERIES
from lossbook.industry.knowledge import knowledge
from lossbook.industry.updates import with_newer
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.portfolio.pool_records import pool_quarters
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse
from tapes import read_one

HEADER = "Program,Quarter end,Balance,Charge-offs,Recoveries\n"


def test_a_pool_history_is_read_as_a_person_types_it(tmp_path):
    rows = read_one(tmp_path, HEADER + 'Cars,2019 Q1,"41,000",62,\nCars,2019 Q2,42000,0,4\n').rows
    assert rows.select("quarter_end", "balance", "charge_offs", "recoveries").rows() == [
        (date(2019, 3, 31), 41_000, 62, 0),
        (date(2019, 6, 30), 42_000, 0, 4),
    ]


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("Cars,2019-01-31,9,1,0\nCars,2019-02-28,9,1,0\n", "one row a quarter"),
        ("Cars,2019-03-31,9,-1,0\nCars,2019-06-30,9,-2,0\n", "positive amounts"),
    ],
)
def test_months_and_negative_charge_offs_are_refused(tmp_path, rows, problem):
    with pytest.raises(UserError, match=problem):
        read_one(tmp_path, HEADER + rows)


def test_a_banks_year_to_date_filings_become_quarters():
    connection = duckdb.connect()
    connection.execute(
        """
        create schema raw;
        create table raw.pool_histories as select
            '' as program, current_date as quarter_end, 0e0 as balance, 0e0 as charge_offs,
            0e0 as recoveries, '' as file_name limit 0;
        create table raw.call_report_items as
        select '7' as bank_id, 'by_loan_type' as item, month::date as month, code, thousands::double
            as thousands
        from (unpivot (
            from (
                values ('2019-03-01', 900, 4, 0), ('2019-09-01', 800, 10, 2),
                    ('2020-03-01', 700, 1, 0)
            ) as filed(month, K137, K129, K133)
        ) on K137, K129, K133 into name code value thousands)
        """
    )
    settings = Settings.model_validate({"peers": {"rssd_id": 7}})
    found = pool_quarters(Warehouse(connection, {}), settings, {"Cars": "auto"})
    assert found.select("program", "balance", "charge_offs", "recoveries").rows() == [
        ("Cars", 900_000, 4_000, 0),
        ("Cars", 800_000, 3_000, 1_000),
        ("Cars", 700_000, 1_000, 0),
    ]


def test_the_holding_companies_totals_are_yearly_rates(tmp_path):
    totals = "quarter_end,segment,loans,nco\n2020-03-31,auto,1000,5\n2020-03-31,all,9000,7\n"
    rows = read_one(tmp_path, totals).rows
    assert rows.select("series", "value").rows() == [("charge_off_rate_auto", 2.0)]


def test_only_quarters_after_the_shipped_ones_move_the_level():
    known = knowledge("auto", 2015)

    def moved(year):
        days = pl.date_range(date(year, 3, 28), date(year + 5, 1, 1), "3mo", eager=True)
        rate = 3 * known.curve.normal_rate * known.all_banks
        peers = pl.select(quarter_end=days).with_columns(
            **dict.fromkeys(SERIES, pl.lit(None, pl.Float64)), rate=rate
        )
        return with_newer(known, peers).default_rate / known.default_rate

    assert moved(2005) == 1 and moved(2016) == pytest.approx(2, rel=0.15)
