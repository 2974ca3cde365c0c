"""The mapping that `lossbook inspect` proposes for an unknown tape. All rows are made up."""

import gzip
import tomllib
from collections import Counter

import pytest

from lossbook_pipeline.commands.inspect import inspect
from lossbook_pipeline.errors import UserError
from running import public_data
from tapes import messages, read, read_one, sba, table

OUTCOMES = ["live"] * 12 + ["paid"] * 8 + ["charged_off"] * 4
WORDS = {"live": "Active", "paid": "Paid Off", "charged_off": "Charged Off"}
CODES = {"live": "A", "paid": "P", "charged_off": "X"}


def facts(n, outcome):
    """Every sort of cell that an export below has, for one loan."""
    is_lost, is_paid = outcome == "charged_off", outcome == "paid"
    year, month = 2010 + n % 5, 1 + n % 12
    return {
        "id": f"{40100 + n:09}",
        "coded id": f"F07Q3{n:07}",
        "customer": 77000 + n,
        "name": f"Made-up Person {n}",
        "birth": f"{month}/{1 + n}/19{60 + n}",
        "opened": f"{month}/15/{year}",
        "opened month": f"{year}{month:02}",
        "matures": f"{month}/15/{year + 5}",
        "last paid": f"{month}/20/{year + 1}",
        "amount": 20000 + 1000 * n,
        "dollars": f"${20000 + 1000 * n:,}.00",
        "balance": 5000 + n if outcome == "live" else 0,
        "term": (36, 60)[n % 2],
        "years": (3, 5)[n % 2],
        "term left": n + 1,
        "rate": 5 + n / 8,
        "fraction": 0.05 + n / 800,
        "word": WORDS[outcome],
        "code": CODES[outcome],
        "closing code": {"live": "", "paid": "01", "charged_off": "09"}[outcome],
        "lost on": f"{month}/28/{year + 2}" if is_lost else "",
        "lost on or 0": f"{year + 2}{month:02}28" if is_lost else "0",
        "paid on": f"{month}/28/{year + 2}" if is_paid else "",
        "closed": f"{month}/28/{year + 2}" if is_lost or is_paid else "",
        "closed month": f"{year + 2}{month:02}" if is_lost or is_paid else "",
        "loss": 7000 if is_lost else 0,
        "loss or empty": 7000 if is_lost else "",
        "recovered": 300 if is_lost else 0,
        "state": ("CA", "TX", "NY")[n % 3],
        "as of": "2020-12-31",
    }


EXPORTS = {
    "words": {
        **{"Customer No": "customer", "Borrower Name": "name", "Date of Birth": "birth"},
        **{"Loan #": "id", "Maturity Date": "matures", "Origination Date": "opened"},
        **{"Current Balance": "balance", "Original Balance": "dollars"},
        **{"Remaining Term": "term left", "Term (months)": "term", "State": "state"},
        **{"Loan Status": "word", "Charge-Off Date": "lost on", "Recovery Amount": "recovered"},
        **{"Charge-Off Amount": "loss", "Payoff Date": "paid on", "Report Date": "as of"},
    },
    "mainframe": {
        **{"CIFNO": "customer", "ACCTNO": "id", "ORIGDT": "opened", "MATDT": "matures"},
        **{"CURBAL": "balance", "ORIGAMT": "amount", "TERM": "term", "RATE": "fraction"},
        **{"STATCD": "code", "CHGOFFDT": "lost on or 0", "CHGOFFAMT": "loss"},
    },
    "one closing date": {
        **{"contractRef": "id", "startDate": "opened", "principal": "amount", "tenor": "term"},
        **{"state": "word", "closedOn": "closed", "writeOffAmount": "loss or empty"},
        **{"lastPaymentDate": "last paid"},
    },
    "mortgage agency": {
        **{"first_payment_date": "opened month", "maturity_date": "matures"},
        **{"original_upb": "amount", "original_interest_rate": "rate", "property_state": "state"},
        **{"loan_sequence_number": "coded id", "original_loan_term": "term"},
        **{"current_actual_upb": "balance", "zero_balance_code": "closing code"},
        **{"zero_balance_effective_date": "closed month", "actual_loss": "loss or empty"},
    },
    "a first column named Date": {
        **{"Date": "opened", "Loan No": "id", "Applied amount": "customer", "Amount": "amount"},
        **{"Term (years)": "years", "Status": "code", "Estimated loss": "rate"},
        **{"CO_DT": "lost on", "Lost": "loss", "PD_OFF_DT": "paid on"},
    },
    "values alone": {
        **{"F1": "coded id", "F2": "opened", "F3": "amount", "F4": "term", "F5": "word"},
        **{"F6": "lost on", "F7": "loss", "F8": "paid on"},
    },
    "awkward headers": {
        **{'Loan "No"': "id", "Open\\Date": "opened", "Loan\nAmount €": "amount"},
        **{"Term\N{LINE SEPARATOR}\x7f[m]": "term", "Status # = '": "word"},
        **{"Write-off\tdate 📅": "lost on", "Write-off - amount": "loss"},
    },
}


def export(columns, delimiter=","):
    loans = (facts(n, outcome) for n, outcome in enumerate(OUTCOMES))
    return table(
        [{name: loan[fact] for name, fact in columns.items()} for loan in loans], delimiter
    )


def proposed(tmp_path, capsys, content):
    """What `inspect` prints, and its error."""
    (path := tmp_path / "unknown").write_bytes(
        content.encode() if type(content) is str else content
    )
    with pytest.raises(UserError, match="not recognised") as error:
        inspect(path, False, tmp_path)
    return capsys.readouterr().out, str(error.value)


@pytest.mark.parametrize("name", EXPORTS)
def test_pasting_the_mapping_makes_the_tape_load(tmp_path, capsys, name):
    text = "Loan trial balance\n\n" + export(EXPORTS[name], "|" if "agency" in name else ",")
    mapping, _ = proposed(tmp_path, capsys, text)
    source = read_one(tmp_path, text, mapping)
    rows, loans = source.rows, [facts(*each) for each in enumerate(OUTCOMES)]
    assert rows["status"].to_list() == OUTCOMES and source.findings() == []
    assert rows["source_loan_id"][0] in (loans[0]["id"], loans[0]["coded id"])
    assert rows["approval_date"].dt.year().to_list() == [2010 + n % 5 for n in range(24)]
    assert rows["approved_amount"].to_list() == [loan["amount"] for loan in loans]
    assert rows["term_months"].to_list() == [loan["term"] for loan in loans]
    assert rows["charge_off_amount"].sum() == 28000
    assert rows["charge_off_date"].dt.year().drop_nulls().to_list() == [2012, 2013, 2014, 2015]
    assert rows["paid_date"].count() == (0 if name in ("mainframe", "awkward headers") else 8)
    assert rows["interest_rate_pct"][0] in (None, pytest.approx(5))
    assert "feature" not in mapping and "Person" not in mapping


def test_lendingclub_loads_whole_with_the_mapping(tmp_path, capsys):
    content = (public_data("formats") / "lendingclub_sample.csv.gz").read_bytes()
    unknown = gzip.decompress(content).replace(b"out_prncp,", b"other,", 1)
    rows = read_one(tmp_path, content, proposed(tmp_path, capsys, unknown)[0]).rows
    assert rows["approved_amount"].sum() == 29_741_750
    assert Counter(rows["status"]) == {"live": 745, "past_due": 32, "paid": 980, "charged_off": 243}
    assert rows["charge_off_amount"].count() == 243


def test_what_is_not_guessed_is_named(tmp_path, capsys):
    columns = {"Loan No": "id", "Booked": "opened", "Amount": "amount", "Status": "word"}
    text = export(columns | {"Remaining term": "term left"}).replace("Paid Off", "Transferred")
    mapping, error = proposed(tmp_path, capsys, text)
    assert "not be guessed: term_months, charge_off_date, charge_off_amount." in error
    assert '# "Transferred" = ""' in mapping and tomllib.loads(mapping)["loans"]["statuses"] == {}


@pytest.mark.parametrize(
    "columns",
    [
        {"Order ID": "id", "Order Date": "opened", "Amount": "amount", "Status": "word"},
        {"Employee No": "id", "Name": "name", "Start Date": "opened", "Salary": "amount"},
        {"Branch": "state", "Manager": "name", "Staff": "term left"},
    ],
)
def test_another_table_gets_no_advice_on_loans(tmp_path, capsys, columns):
    mapping, error = proposed(tmp_path, capsys, export(columns))
    assert mapping == "" and "loan" not in error.removeprefix(str(tmp_path)).lower()


def test_a_history_is_not_offered_a_mapping_that_would_not_load(tmp_path, capsys):
    header, rows = export(EXPORTS["one closing date"]).split("\n", 1)
    mapping, error = proposed(tmp_path, capsys, f"{header}\n{rows * 3}")
    assert mapping == "" and "several rows for each contractRef" in error


def test_a_run_points_to_inspect(tmp_path):
    inputs = read(tmp_path, {"known": sba({}), "unknown": export(EXPORTS["words"])})
    assert "`lossbook inspect` on it prints a mapping" in messages(inputs)


def test_an_empty_template_is_passed_over_once_the_columns_are_mapped(tmp_path):
    files = {
        "loan_tape_template.csv": "loan_id,approval_date,approved_amount\n",
        "sba.csv": sba({}),
    }
    inputs = read(tmp_path, files, '[loans.columns]\nloan_id = "ACCTNO"\n')
    assert [each.status for each in inputs.sources] == ["ignored", "used"]
