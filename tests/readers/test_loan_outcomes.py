"""Statuses, closing dates and losses on a lender's own tape."""

from datetime import date

import pytest

from lossbook_pipeline.books.loans.read.statuses import status_of
from tapes import messages, read, read_one, table

LOAN = {"approval_date": "2015-03-14", "approved_amount": 1000, "term_months": 36}
CLOSED = date(2017, 3, 14)
EVERYDAY = {
    "paid": [
        *("Fully Paid", "Completed", "Repaid", "PAID-OUT", "Prepaid", "Closed - Paid in Full"),
        "Does not meet the credit policy. Status:Fully Paid",
    ],
    "charged_off": [
        *("Written off", "Write-Off", "Chargedoff", "Charge Off"),
        "Does not meet the credit policy. Status:Charged Off",
    ],
    "live": ["Active", "OPEN", "Performing", "Issued", "Up to date", "0 days past due"],
    "past_due": [
        *("Late (31-120 days)", "Late (16-30 days)", "In Grace Period", "Past Due (>120 days)"),
        *("30-59 DPD", "90+ days delinquent", "60 to 89 days past due", "In arrears", "Overdue"),
    ],
    "workout": ["Non-Accrual", "Nonperforming", "In liquidation"],
    "never_funded": ["Declined", "Withdrawn"],
    None: [
        *("Settled", "Transferred", "Matured", "Inactive", "Bankrupt", "Restructured", "C", "1"),
        *("Not past due", "0-29 days past due", "<30 DPD", "Partially paid", "Unpaid", "Latest"),
    ],
}


def tape(*loans):
    return table([{"loan_id": n} | LOAN | loan for n, loan in enumerate(loans)])


def closing(column, *loans):
    """A tape whose one date serves both outcomes, and its settings."""
    text = tape(*({"status": s, column: day, "charge_off_amount": loss} for s, day, loss in loans))
    return {"file": text}, f'[loans.columns]\ncharge_off_date = "{column}"\npaid_date = "{column}"'


def outcomes(inputs):
    return inputs.sources[0].rows.select("status", "charge_off_date", "paid_date").rows()


@pytest.mark.parametrize("meaning", EVERYDAY)
def test_everyday_spellings_are_known_and_ambiguous_ones_are_not(meaning):
    spellings = EVERYDAY[meaning]
    assert {text: status_of(text, {}) for text in spellings} == dict.fromkeys(spellings, meaning)


def test_a_mapped_code_matches_however_a_spreadsheet_wrote_it_and_no_other():
    mapped = {"01": "paid", "10": "live", ">30": "past_due", "": "live"}
    found = [status_of(text, mapped) for text in ("1", "1.0", "10", "-1", "> 30", "<30", "?")]
    assert found == ["paid", "paid", "live", None, "past_due", None, None]


def test_a_default_is_in_workout_until_it_is_charged_off(tmp_path):
    loans = ({"status": "Default", "charge_off_date": day} for day in ("", CLOSED))
    inputs = read(tmp_path, {"file": tape(*(each | {"charge_off_amount": ""} for each in loans))})
    assert outcomes(inputs) == [("workout", None, None), ("charged_off", CLOSED, None)]


def test_one_closing_date_serves_both_outcomes(tmp_path):
    loans = [("paid", CLOSED, 0), ("charged off", CLOSED, 400), ("live", "", "")]
    loans += [("Closed", CLOSED, 0), ("Closed", CLOSED, ""), ("Closed", CLOSED, 400)]
    inputs = read(tmp_path, *closing("Closed", *loans))
    paid, lost = ("paid", None, CLOSED), ("charged_off", CLOSED, None)
    assert outcomes(inputs) == [paid, lost, ("live", None, None), paid, paid, lost]
    assert [each for each in inputs.findings if each.severity == "warning"] == []


def test_a_closing_date_alone_does_not_say_how_a_loan_closed(tmp_path):
    loans = [("charged off", CLOSED, ""), ("Closed", CLOSED, ""), ("live", CLOSED, "")]
    inputs = read(tmp_path, *closing("Closed", *loans))
    assert inputs.sources[0].reading.excluded["reason"].to_list() == ["status unclear and no dates"]
    assert messages(inputs).count("contradicts the status") == 1


def test_a_last_payment_dates_an_outcome_and_never_shows_one(tmp_path):
    loans = [(status, CLOSED, "") for status in ("Current", "Default", "paid", "charged off")]
    inputs = read(tmp_path, *closing("Last Payment", *loans, ("charged off", "", 1000)))
    assert outcomes(inputs) == [
        *(("live", None, None), ("workout", None, None), ("paid", None, CLOSED)),
        *(("charged_off", CLOSED, None), ("charged_off", date(2015, 3, 14), None)),
    ]
    assert "dated by the last payment" in messages(inputs)
    assert "contradicts" not in messages(inputs)


def test_an_outcome_in_the_month_of_approval_is_no_error(tmp_path):
    inputs = read(tmp_path, *closing("Closed", ("paid", "2015-03", 0), ("CHGOFF", "Mar-2015", 9)))
    approval = date(2015, 3, 14)
    assert outcomes(inputs) == [("paid", None, approval), ("charged_off", approval, None)]


def test_a_loss_can_be_the_difference_of_two_columns(tmp_path):
    loans = [
        {"status": "charged off", "charge_off_date": CLOSED, "Repaid - principal": 350.1},
        {"status": "live", "Repaid - principal": 100},
    ]
    settings = '[loans.columns]\ncharge_off_amount = "approved_amount - Repaid - principal"'
    source = read_one(tmp_path, tape(*loans), settings)
    assert source.rows["charge_off_amount"].to_list() == [649.9, None]
    assert source.findings() == []


def test_the_remedy_for_an_empty_status_works(tmp_path):
    empty = {"status": "", "charge_off_date": "", "charge_off_amount": ""}
    text = tape(empty, empty | {"status": "paid"})
    assert '"" = "live"' in messages(read(tmp_path, {"file": text}))
    source = read_one(tmp_path, text, '[loans.statuses]\n"" = "live"')
    assert source.rows["status"].to_list() == ["live", "paid"]
