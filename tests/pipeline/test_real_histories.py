"""The marts of the public mortgages and car loans tie to the totals published with them."""

import pytest

from dbt_sql import built
from running import public_data, write_inputs

pytestmark = pytest.mark.slow


def marts(workspace, name, as_of=None):
    write_inputs(workspace, {}, as_of and f"[loans]\nas_of_date = {as_of}")
    files = {path.name: path.read_bytes() for path in public_data(name).iterdir()}
    return built(workspace, files, "loans", "loan_reports", "loan_balances")


def totals(warehouse, amount):
    query = f"""
        select if(is_in_workout, 'workout', status), count(*), round(sum({amount}), 2)
        from marts.loans group by 1
    """
    return {status: tuple(rest) for status, *rest in warehouse.read(query).rows()}


def balances(warehouse):
    return {
        step: float(amount)
        for _, step, _, amount in warehouse.read("from marts.loan_balances").rows()
    }


def test_the_mortgages(tmp_path):
    warehouse = marts(tmp_path, "mortgages")
    assert totals(warehouse, "coalesce(charge_off_amount, balance, 0)") == {
        "live": (810, 178_775_544.90),
        "paid": (2625, 0),
        "sold": (40, 0),
        "charged_off": (1160, 158_980_898.38),
        "workout": (365, 96_885_637.67),
    }
    assert warehouse.count("marts.loan_reports") == 62_140
    assert balances(warehouse)["owed by live loans"] == 275_661_182.57


def test_the_mortgages_at_an_earlier_date(tmp_path):
    warehouse = marts(tmp_path, "mortgages", "2008-12-31")
    dates = "(select * exclude (maturity_date) from marts.loans)"
    latest = f"select max(greatest(*columns('_date$'))) from {dates}"
    assert str(warehouse.value(latest)) == "2008-12-31"
    assert str(warehouse.value("select max(report_date) from marts.loan_reports")) == "2008-12-31"
    assert not warehouse.count("marts.loans where status = 'live' and balance is null")
    open_defaults = """
        select count(*) from raw.loans where default_date <= '2008-12-31'
        and coalesce(charge_off_date > '2008-12-31', true)
    """
    assert totals(warehouse, "balance")["workout"][0] == warehouse.value(open_defaults) > 0


def test_the_car_loans(tmp_path):
    warehouse = marts(tmp_path, "auto")
    assert (warehouse.count("marts.loans"), warehouse.count("marts.loan_reports")) == (
        6408,
        202_307,
    )
    # Of the file's 196, one wrote off 3.43, which is no default.
    assert totals(warehouse, "charge_off_amount")["charged_off"] == (195, 2_205_600.19)
    assert (
        warehouse.count("marts.loans where status = 'vanished' and censor_date = '2020-12-31'")
        == 1500
    )
    assert warehouse.count("marts.loan_reports where balance < 0") == 27


@pytest.mark.parametrize(
    ("as_of", "owed"), [("2018-12-31", 33_690_555.95), ("2019-12-31", 53_271_232.77)]
)
def test_the_car_loans_at_an_earlier_date(tmp_path, as_of, owed):
    assert balances(marts(tmp_path, "auto", as_of)) == {
        "in the files": owed,
        "owed by live loans": owed,
    }
