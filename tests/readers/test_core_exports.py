"""What a core system's export can mean, and what it must be asked. All rows are made up."""

import tomllib
from datetime import date

import pytest

from lossbook_pipeline.commands.inspect import inspect
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.settings import load_settings
from tapes import messages, read, read_one, table

LOAN = {"approval_date": "2023-01-15", "approved_amount": 1000, "term_months": 12, "status": "live"}


def tape(*changes):
    return table([LOAN | {"loan_id": f"L{n}"} | each for n, each in enumerate(changes)])


def column(workspace, content, name, settings=None):
    return read_one(workspace, content, settings).rows[name].to_list()


@pytest.mark.parametrize(
    ("header", "cell", "amount"),
    [
        ("Balance (Rs lakh)", 40, 4e6),
        ("balance_crore", 0.5, 5e6),
        ("balance_in_cents", 70_000, 700),
        ("Balance (pence)", 150, 1.5),
    ],
)
def test_a_scale_in_the_header_is_applied(tmp_path, header, cell, amount):
    assert column(tmp_path, tape({header: cell}), "balance") == [amount]


def test_a_rate_and_a_payment_are_brought_to_a_year_and_a_month(tmp_path):
    settings = '[loans.columns]\ninterest_rate_pct = "Rate (% per month)"\npayment = "Weekly due"\n'
    rows = read_one(tmp_path, tape({"Rate (% per month)": 2.5, "Weekly due": 120}), settings).rows
    assert rows["interest_rate_pct", "payment"].row(0) == pytest.approx((30, 520))


def test_each_loans_frequency_gives_its_monthly_payment(tmp_path):
    loans = ({"payment": 300, "payment_frequency": each} for each in ("Quarterly", "monthly"))
    assert column(tmp_path, tape(*loans), "payment") == [100, 300]


def test_rates_in_two_units_stop_until_they_are_stated(tmp_path):
    content = tape(*({"interest_rate_pct": rate} for rate in (0.079, 0.061, 11.25, 9.5)))
    with pytest.raises(UserError, match=r"row 2, column interest_rate_pct.*interest_rate_unit"):
        read_one(tmp_path, content)
    rates = column(tmp_path, content, "interest_rate_pct", '[loans]\ninterest_rate_unit = "mixed"')
    assert rates == pytest.approx([7.9, 6.1, 11.25, 9.5])


@pytest.mark.parametrize(
    "loans",
    [
        [{"balance": "$100"}, {"balance": "€100"}],
        [{"balance": 100, "currency": "USD"}, {"balance": 100, "currency": "eur"}],
    ],
)
def test_currencies_are_added_only_at_stated_rates(tmp_path, loans):
    with pytest.raises(UserError, match=r"EUR.*exchange_rates"):
        read_one(tmp_path, tape(*loans))
    rates = "[inputs.exchange_rates]\nUSD = 1\nEUR = 1.25"
    assert column(tmp_path, tape(*loans), "balance", rates) == [100, 125]


def test_a_rating_that_was_saved_as_a_number_is_the_same_rating(tmp_path):
    content = tape(*({"risk_rating": each} for each in ("3.0", "3", "3.5")))
    assert column(tmp_path, content, "risk_rating", '[loans]\nratings = ["3.0"]') == [
        "3",
        "3",
        "3.5",
    ]
    assert load_settings(tmp_path).loans.ratings == ("3",)


def test_a_stated_format_reads_an_unusual_quarter(tmp_path):
    content = "loan_id,report_date,balance\nA,y99q4,10\nA,y00q1,9\n"
    days = column(tmp_path, content, "report_date", '[inputs]\ndate_formats = ["y%yq%q"]')
    assert days == [date(1999, 12, 31), date(2000, 3, 31)]


@pytest.mark.parametrize(
    ("header", "stated", "own"),
    [("GROSS_BAL", "", 600), ("NET_BAL", "", 900), ("PRIN", "gross", 600), ("PRIN", "net", 900)],
)
def test_the_balance_is_the_lenders_own_share(tmp_path, header, stated, own):
    settings = f'[loans]\nbalances = "{stated}"\n' * bool(stated)
    settings += f'[loans.columns]\nbalance = "{header}"'
    content = tape({header: 900, "participation_sold": 300})
    assert column(tmp_path, content, "balance", settings) == [own]


def test_a_balance_that_may_be_gross_is_asked_about(tmp_path):
    with pytest.raises(UserError, match='balances = "gross"'):
        content = tape({"PRIN": 900, "participation_sold": 300})
        read_one(tmp_path, content, '[loans.columns]\nbalance = "PRIN"')


def test_fees_above_0_are_asked_about(tmp_path):
    assert column(tmp_path, tape({"deferred_fees": -5}), "deferred_fees") == [-5]
    with pytest.raises(UserError, match="a fee or a cost"):
        read_one(tmp_path, content := tape({"deferred_fees": 5}))
    assert column(tmp_path, content, "deferred_fees", '[loans]\ndeferred_fees = "subtract"') == [-5]


def test_each_file_is_read_by_its_own_mapping_or_by_its_own_names(tmp_path):
    files = {
        "core.csv": "NOTE,DAY,BAL\nC1,2024-01-31,10\n",
        "cars/auto_2024.csv": "asset,period,owed\nA1,2024-01-31,20\n",
        "plain.csv": "loan_id,report_date,balance\nP1,2024-01-31,30\n",
    }
    settings = """
        [loans]
        columns = {loan_id = "NOTE", report_date = "DAY", balance = "BAL"}
        [loans.files."AUTO_*.csv"]
        program = "Auto"
        columns = {loan_id = "asset", report_date = "period", balance = "owed"}
    """
    sources = read(tmp_path, files, settings).sources
    assert {each.rows["source_loan_id", "balance"].row(0) for each in sources} == {
        ("C1", 10),
        ("A1", 20),
        ("P1", 30),
    }
    assert [each.rows["program"][0] for each in sources if "auto" in each.name] == ["Auto"]


def test_two_patterns_may_not_claim_one_file(tmp_path):
    with pytest.raises(UserError, match="both match it"):
        read(tmp_path, {"ab.csv": tape({})}, '[loans.files."a*"]\n[loans.files."*b.csv"]\n')


def test_a_difference_of_two_columns_serves_a_history_too(tmp_path):
    content = "loan_id,report_date,balance,status,owed,got\nP,2024-01-31,900,live,900,0\n"
    content += "P,2024-02-29,0,charged off,900,650\n"
    settings = '[loans.columns]\ncharge_off_amount = "owed - got"'
    assert column(tmp_path, content, "charge_off_amount", settings) == [None, 250]


def test_the_guess_takes_the_net_balance_and_finds_the_credit_columns(tmp_path, capsys):
    reports = [
        {"PROC_DATE": day, "NOTE_NO": 7000 + n, "CIF_NO": f"C{n // 2}", "ORIG_DT": "05/29/2013"}
        | {"ORIG_AMT": 90_000, "MAT_DT": "05/29/2018", "GROSS_BAL": owed + n}
        | {"PART_SOLD": 20_000 * (n == 1), "NET_BAL": owed + n - 20_000 * (n == 1)}
        | {"RISK_CD": 3 + n % 3, "DAYS_PD": 35 * (n == 2), "COLL_VAL": 150_000, "STAT": "A"}
        for n in range(8)
        for day, owed in (("06/30/2013", 89_000), ("09/30/2013", 88_000))
    ]
    (path := tmp_path / "trial_balance.csv").write_text(table(reports))
    with pytest.raises(UserError):
        inspect(path, False, tmp_path)
    guessed = tomllib.loads(capsys.readouterr().out)["loans"]["columns"]
    assert guessed.items() >= {
        ("balance", "NET_BAL"),
        ("participation_sold", "PART_SOLD"),
        ("maturity_date", "MAT_DT"),
        ("days_past_due", "DAYS_PD"),
        ("risk_rating", "RISK_CD"),
        ("collateral_value", "COLL_VAL"),
        ("borrower_id", "CIF_NO"),
    }


def test_codes_of_countries_are_no_states(tmp_path):
    rows = (f"gdp,{code},{year},1\n" for code in ("DE", "MT", "FR") for year in (2019, 2020))
    with pytest.raises(UserError, match='"FR" is no US state'):
        read_one(tmp_path, "series,geography,date,value\n" + "".join(rows))


def test_a_banks_codes_are_no_indicators(tmp_path):
    banks = [
        {
            "cert": 100 + n,
            "repdte": "2019-03-31",
            "zip": 43215,
            "docket": 7 + n,
            "fed_rssd": 900 + n,
        }
        | {"asset": 3000 + n, "eq": 310 + n}
        for n in range(4)
    ]
    assert set(column(tmp_path, table(banks), "name")) == {"asset", "eq"}


LEDGER = "Note,Posted,Tran,Amount\n"


def entries_of(workspace, content, settings=None):
    files = {"ledger.csv": LEDGER + content, "tape.csv": tape({"loan_id": "A"})}
    return read(workspace, files, settings).sources[0].rows["charge_off_amount", "recovery_amount"]


@pytest.mark.parametrize("sign", ["", "-"])
def test_a_ledger_is_read_whichever_sign_it_gives_a_loss(tmp_path, sign):
    entries = f"A,06/15/2024,CHARGE OFF,{sign}90\nA,07/15/2024,Recovery,20\n"
    entries += "A,08/15/2024,Charge-off reversal,30\n"
    assert entries_of(tmp_path, entries).rows() == [(90, None), (None, 20), (-30, None)]


def test_an_unknown_entry_stops_the_run_until_it_has_a_meaning(tmp_path):
    content = "A,06/15/2024,CHARGE OFF,90\nA,07/15/2024,420,20\n"
    with pytest.raises(UserError, match=r"row 3, column Tran.*entry_types"):
        entries_of(tmp_path, content)
    stated = '[loans.entry_types]\n"420" = "recovery"'
    assert entries_of(tmp_path, content, stated).rows() == [(90, None), (None, 20)]


def test_ledgers_may_overlap_and_two_like_entries_in_one_are_two(tmp_path):
    june, july = "L0,06/15/2024,CHARGE OFF,90\n", "L0,07/15/2024,RECOVERY,5\n"
    files = {"tape.csv": tape({}), "a.csv": LEDGER + june + july, "b.csv": LEDGER + 2 * july}
    ledgers = [each for each in read(tmp_path, files).sources if each.name != "tape.csv"]
    assert sum(each.rows["recovery_amount"].sum() for each in ledgers) == 10


def test_a_ledger_cannot_charge_off_far_more_than_was_owed(tmp_path):
    files = {"tape.csv": tape({}), "ledger.csv": LEDGER + "L0,06/15/2024,CHARGE OFF,90000\n"}
    with pytest.raises(UserError, match=r"ledger.csv, row 2: L0 has had 90,000.00 charged off"):
        read(tmp_path, files)


def test_the_general_ledgers_totals_may_be_debits_and_credits(tmp_path):
    content = "As of,GL account,Debit,Credit\n2024-06-30,1410,900.50,\n2024-06-30,1480,,12\n"
    inputs = read(tmp_path, {"gl.csv": content})
    assert inputs.sources[0].rows["account", "balance"].rows() == [("1410", 900.5), ("1480", -12)]
    assert not messages(inputs)
