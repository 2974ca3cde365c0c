"""The synthetic export of docs/tasks/lender.md: the practice book, in a core system's words."""

import polars as pl

from lossbook_pipeline.sample.economy import Economy
from lossbook_pipeline.sample.serviced_loans import ServicedLoans

_TAPE = {
    "loan_id": "ACCTNO",
    "approval_date": "ORIGDT",
    "approved_amount": "ORIGAMT",
    "term_months": "TERM",
    "amortisation_months": "AMORT_TERM",
    "interest_rate_pct": "RATE",
    "borrower_state": "STATE",
    "guaranteed_amount": "GUAR_AMT",
    "status": "STATUS",
    "paid_date": "PAYOFF_DT",
    "charge_off_date": "CHGOFF_DT",
    "charge_off_amount": "CHGOFF_AMT",
    "is_synthetic": "is_synthetic",
}
_HISTORY = {
    "loan_id": "ACCTNO",
    "report_date": "PERIOD_END",
    "status": "STATUS",
    "balance": "CURBAL",
    "days_past_due": "DPD",
    "risk_rating": "RISK_GRADE",
    "undrawn_commitment": "AVAIL_CREDIT",
    "collateral_value": "COLL_VALUE",
    "charge_off_amount": "CHGOFF_AMT",
    "recovery_amount": "RECOV_AMT",
    "is_synthetic": "is_synthetic",
}
_STATUSES = {"live": "A", "paid": "P", "charged_off": "X", "committed": "N"}


def write_core_export(inputs):
    economy = Economy.draw(1)
    book = ServicedLoans.draw(economy, 1)
    economy.long_table().write_csv(inputs / "synthetic_macro.csv")
    for name, rows, headers in (("loans", book.tape, _TAPE), ("history", book.history, _HISTORY)):
        coded = rows.with_columns(pl.col("status").replace_strict(_STATUSES))
        export = coded.select(*headers).rename(headers)
        export.write_csv(inputs / f"{name}.csv", date_format="%m/%d/%Y")
