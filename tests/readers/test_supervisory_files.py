"""The Federal Reserve's rates by loan type, and files that hold a series' vintages."""

from datetime import date

import pytest

from dbt_sql import built
from lossbook_pipeline.errors import UserError
from tapes import read

HEADER = "Quarter,ResidentialRE,CommercialRE,CreditCards,Leases\n"
VINTAGES = """vintage,observation_date,USSTHPI
2020-05,2019-01-01,100
2020-05,2020-01-01,104
2020-05,2019-10-01,103
2020-08,2019-01-01,50
2020-08,2020-01-01,51
2020-08,2019-10-01,50.5
"""


def rates(size):
    return HEADER + "".join(f"2009-{month:02}-01,{size},{size},9.5,{size}\n" for month in (1, 4, 7))


@pytest.mark.parametrize(
    ("name", "size", "measure"),
    [
        ("a.csv", 0.3, "charge_off"),
        ("a.csv", 2.5, "delinquency"),
        ("Charge-offs.csv", 2.5, "charge_off"),
    ],
)
def test_the_name_or_the_size_tells_charge_offs_from_delinquencies(tmp_path, name, size, measure):
    (source,) = read(tmp_path, {name: rates(size)}).sources
    cards = source.rows.filter(series=f"{measure}_rate_credit_cards")
    assert cards.select("frequency", "value").unique().rows() == [("quarterly", 9.5)]


def test_rates_that_could_be_either_are_asked_about(tmp_path):
    with pytest.raises(UserError, match="Put charge_off or delinquency in the file's name"):
        read(tmp_path, {"rates.csv": rates(1.0)})


@pytest.mark.parametrize(
    "text",
    [
        VINTAGES,
        "observation_date,USSTHPI_20200501,USSTHPI_20200801\n"
        "2019-01-01,100,50\n2019-10-01,103,50.5\n2020-01-01,104,51\n",
    ],
)
def test_a_first_release_comes_with_the_year_before_on_its_own_base(tmp_path, text):
    (source,) = read(tmp_path, {"prices.csv": text}).sources
    latest = source.rows.filter(period_start=date(2020, 1, 1))
    assert latest.select("value", "first_value", "first_year_ago").rows() == [(51, 104, 100)]


def test_a_past_period_sees_the_first_release_and_the_series_keeps_the_latest(tmp_path):
    tape = "loan_id,approval_date,approved_amount,term_months,status,as_of_date\n"
    files = {"prices.csv": VINTAGES, "loans.csv": tape + "1,2018-01-05,1000,60,live,2020-12-31\n"}
    warehouse = built(tmp_path, files, "int_macro_known")
    known = "from intermediate.int_macro_known where period_start = '2020-06-01'"
    assert warehouse.read(known).select("value", "yearly_change").rows() == [(104, 4)]
    assert warehouse.value("select value from marts.macro_series order by period_start desc") == 51
