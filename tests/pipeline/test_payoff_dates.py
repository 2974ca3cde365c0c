"""The same synthetic loans with and without payoff dates, as programmes of one run."""

import polars as pl
import pytest

from lossbook_pipeline.sample import Economy, synthetic_loans
from running import findings, lossbook, rows, write_inputs


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    economy = Economy.draw(2)
    dated = synthetic_loans(economy, 12_000, 2).with_columns(program=pl.lit("dated"))

    def copy(name, loans):
        return loans.with_columns(loan_id=name + pl.col("loan_id"), program=pl.lit(name))

    tape = pl.concat(
        [
            dated,
            copy("undated", dated.with_columns(paid_date=pl.lit(None, pl.Date))),
            copy("resolved", dated.filter(pl.col("status") != "live").gather_every(4)),
        ]
    )
    files = {"loans.csv": tape.write_csv(), "macro.csv": economy.long_table().write_csv()}
    workspace = write_inputs(tmp_path_factory.mktemp("book"), files)
    lossbook("run", workspace)
    return workspace


@pytest.mark.parametrize("horizon", ["1y", "5y", "lifetime"])
def test_the_forecast_for_live_loans_does_not_depend_on_having_payoff_dates(book, horizon):
    query = f"select program, sum(pd_{horizon}) from results.loan_forecasts group by 1"
    defaults = dict(rows(book, query))
    assert defaults["undated"] == pytest.approx(defaults["dated"], rel=0.1)


def test_each_gets_the_payoff_model_that_its_data_allow(book):
    query = """
        select distinct program, model from results.coefficients
        where model in ('live_share', 'prepayment_hazard') and program != 'resolved' order by 1
    """
    assert rows(book, query) == [("dated", "prepayment_hazard"), ("undated", "live_share")]


def test_a_tape_of_resolved_loans_alone_is_warned_of(book):
    assert findings(book).count("ONLY RESOLVED LOANS") == 1
    assert "Programme resolved: ONLY RESOLVED LOANS" in findings(book)
