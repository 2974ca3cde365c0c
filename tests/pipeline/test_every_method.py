"""A whole run on synthetic lines of every method, with guarantees and commitments."""

from contextlib import nullcontext

import polars as pl
import pytest

from dbt_sql import built
from known_books import AS_OF, economy, known_book
from lossbook_pipeline.books.loans.fit.guaranteed_losses import check_charge_offs_are_whole
from lossbook_pipeline.commands.query import ready_queries
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.sample import MACRO_FILE, write_planted_books
from lossbook_pipeline.settings import Settings
from running import QUICK, lossbook, rows, value, write_inputs

pytestmark = pytest.mark.slow
WEIGHTED = "where scenario = 'weighted'"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    book = known_book("lines")
    is_live = pl.col("status") == "live"
    undrawn = pl.when(is_live).then(pl.col("approved_amount") - pl.col("balance"))
    lines = book.tape().gather_every(2).with_columns(undrawn_commitment=undrawn)
    promised = (
        lines.select("loan_id", "approved_amount", "term_months", "is_revolver")
        .head(10)
        .with_columns(loan_id="new" + pl.col("loan_id"), status=pl.lit("committed"))
        .with_columns(approval_date=AS_OF, as_of_date=AS_OF, is_synthetic=True)
    )
    loans = pl.concat([lines, promised], how="diagonal_relaxed").with_columns(
        guaranteed_amount=0.75 * pl.col("approved_amount")
    )
    thin = (
        loans.filter(status="live")
        .head(12)
        .with_columns(borrower_state=pl.lit("VT"), is_guarantee_freestanding=pl.int_range(12) < 6)
    )
    parts = {"tape": loans, "history": loans, "thin": thin, "new": loans.filter(status="committed")}
    tape = pl.concat(
        (
            each.with_columns(loan_id=name + pl.col("loan_id"), program=pl.lit(name))
            for name, each in parts.items()
        ),
        how="diagonal",
    )
    history = book.history().join(lines, "loan_id", "semi")
    history = history.with_columns(loan_id="history" + pl.col("loan_id"))
    frames = {"tape.csv": tape, "history.csv": history, "macro.csv": economy()}
    files = {name: frame.write_csv() for name, frame in frames.items()}
    workspace = tmp_path_factory.mktemp("lines")
    write_planted_books(workspace, loans=100, facility_defaults=100, accounts=300, banks=0)
    (workspace / "inputs" / MACRO_FILE).unlink()
    write_inputs(workspace, files, QUICK)
    return workspace, lossbook("run", workspace).stdout


@pytest.mark.parametrize("program", ["tape", "history"])
def test_a_commitment_loses_about_what_drawn_money_does(run, program):
    workspace, _ = run
    own = "scenario = 'weighted' and program = ?"
    drawn = f"select sum(ecl_lifetime) / sum(exposure) from results.loan_reserves where {own}"
    rate = value(workspace, f"{drawn} and stage = 1", program)
    query = f"""
        select kind, sum(ecl_lifetime) / sum(undrawn), sum(guaranteed_ecl) / sum(ecl_lifetime)
        from results.commitment_reserves where {own} group by 1 order by 1
    """
    assert rows(workspace, query, program) == [
        ("open_line", pytest.approx(0.4 * rate, rel=0.3), pytest.approx(0.75)),
        ("unfunded", pytest.approx(rate, rel=0.4), pytest.approx(0.75)),
    ]


def test_a_programme_with_no_live_loan_has_a_reserve_for_its_commitments(run):
    workspace, printed = run
    query = (
        "select lines, allowance, commitment_reserve > 0 from results.allowance where program = ?"
    )
    assert rows(workspace, query, "new") == [(0, 0, True)] and "for undrawn commitments" in printed


def test_what_is_undrawn_holds_capital(run):
    query = """
        select
            kind,
            min(regulatory_ead / if(kind = 'unfunded', undrawn, balance + 0.4 * undrawn)),
            min(capital) > 0
        from results.commitment_reserves join results.loan_capital using (loan_id)
        left join marts.loans using (loan_id)
        where scenario = 'weighted' and is_in_workout is not true group by 1 order by 1
    """
    whole = pytest.approx(1, abs=1e-9)
    assert rows(run[0], query) == [("open_line", whole, True), ("unfunded", whole, True)]


def test_a_facilitys_future_drawings_are_in_the_commitments_and_a_cards_in_neither(run):
    workspace, _ = run
    reserves = dict(rows(workspace, "select program, commitment_reserve from results.allowance"))
    assert reserves["construction"] > 0 and reserves["corporate"] > 0 and not reserves["cards"]
    query = f"""
        select count(*) filter (where ead_1y > 1.2 * exposure), max(ecl_lifetime - exposure)
        from results.facility_losses {WEIGHTED}
    """
    ((drawing, beyond),) = rows(workspace, query)
    assert drawing and beyond <= 0


def test_a_guarantee_lowers_the_allowance_unless_it_is_freestanding(run):
    query = f"""
        select is_guarantee_freestanding, sum(modelled_unrounded) / sum(ecl_lifetime)
        from results.line_allowances join marts.loans on line_id = loan_id
        join results.loan_reserves using (loan_id) {WEIGHTED} and loans.program = 'thin'
        group by 1 order by 1
    """
    assert rows(run[0], query) == [(False, pytest.approx(0.25)), (True, pytest.approx(1))]


@pytest.mark.parametrize("lost", [200, 600])
def test_charge_offs_that_may_be_net_of_the_guarantee_are_refused_until_the_user_says(
    tmp_path, lost
):
    tape = "loan_id,approval_date,approved_amount,term_months,status,"
    tape += "charge_off_date,charge_off_amount,guaranteed_amount\n"
    tape += "".join(
        f"{n},2020-01-15,1000,60,charged off,2021-06-15,{lost - n},750\n" for n in range(6)
    )
    warehouse = built(tmp_path, {"tape.csv": tape}, "loans")
    check_charge_offs_are_whole(warehouse, Settings(allowance={"guarantees": "after"}))
    with pytest.raises(UserError, match="net of the guarantee") if lost < 250 else nullcontext():
        check_charge_offs_are_whole(warehouse, Settings())


def test_the_book_has_every_method(run):
    methods = {each for (each,) in rows(run[0], "select method from results.allowance")}
    assert methods == {"tape models", "history models", "industry", "panel models", "no live lines"}


# What adds up to the balance of every book, and what to that of the term loans.
OF_ALL = {
    "allowance": "balance",
    "ageing": "balance",
    "credit_quality": "balance",
    "line_allowances": "balance",
    "budget": "closing_balance) filter (where scenario = 'weighted' and quarter = 12",
    "reconciliation": "amount) filter (where step = 'reserved for'",
    f"from results.reserves {WEIGHTED}": "exposure",
    "from results.modelled_allowances": "balance",
    "from results.risk_measures where measure = 'exposure' and book != 'whole_bank'": "value",
    "tail_contributions": "exposure) filter (where dimension = 'vintage' and book != 'whole_bank'",
}
OF_TERM_LOANS = {
    "expected_loss_by_state": "exposure",
    "house_price_shock": "exposure",
    "stages": "exposure",
    "from results.loan_forecasts": "exposure",
    f"from results.loan_reserves {WEIGHTED}": "exposure",
    "from results.loan_contributions where horizon_months = 12": "exposure",
}


def total(workspace, source, name):
    return float(
        value(workspace, f"select sum({name}) from ({ready_queries().get(source, source)})")
    )


@pytest.mark.parametrize("source", OF_ALL | OF_TERM_LOANS)
def test_each_total_ties_to_the_allowances_balance(run, source):
    books = "true" if source in OF_ALL else "book = 'term_loans'"
    balance = value(run[0], f"select sum(balance) from results.allowance where {books}")
    assert total(run[0], source, (OF_ALL | OF_TERM_LOANS)[source]) == pytest.approx(
        balance, abs=0.05
    )


def test_no_ready_query_with_a_balance_is_left_out_of_that(run):
    """The others show a part by design, a path, or a change between two dates."""
    amounts = {"balance", "exposure", "drawn_today", "closing_balance"}
    having = {
        name
        for name, sql in ready_queries().items()
        if amounts & {row[0] for row in rows(run[0], f"describe from ({sql})")}
    }
    assert having - OF_ALL.keys() - OF_TERM_LOANS.keys() == {
        *("adjustments", "exposure_at_default", "remaining_life", "riskiest_loans"),
        *("loss_paths", "stage_transfers", "concentrations", "limits", "loan_watch_list"),
    }


def test_the_loans_of_every_method_are_in_the_lists_and_the_shock(run):
    workspace, queries = run[0], ready_queries()
    live = value(workspace, "select count(*) from marts.loans where status = 'live'")
    assert len(rows(workspace, queries["simulation_tape"])) == live
    baseline = "from results.loan_reserves where scenario = 'baseline'"
    assert total(workspace, "expected_loss_by_state", "expected_loss_lifetime") == pytest.approx(
        total(workspace, baseline, "ecl_lifetime")
    )
    is_higher = "bool_and(coalesce(pd_shocked >= pd_now - 1e-9, false))"
    assert value(workspace, f"select {is_higher} from ({queries['house_price_shock']})")
    query = """
        select count(unemployment_pct), count(house_price_change_pct)
        from results.scenario_years where years_ahead = 0
    """
    assert rows(workspace, query) == [(6, 6)]


@pytest.mark.parametrize("source", ["ageing", "credit_quality", "line_allowances"])
def test_each_allowance_ties_with_its_expected_recoveries_in_it(run, source):
    assert value(run[0], "select sum(expected_recoveries) from results.allowance") > 0
    booked = total(run[0], "allowance", "allowance")
    assert total(run[0], source, "allowance") == pytest.approx(booked, abs=0.005)
