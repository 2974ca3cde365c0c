"""Which fields a tape or a history needs, and which it may have."""

DEFAULT_PROGRAM = "loans"
APPROVAL_FIELDS = ("loan_id", "approval_date", "approved_amount", "term_months")
OUTCOME_FIELDS = ("status", "charge_off_date", "charge_off_amount")
REQUIRED_FIELDS = (*APPROVAL_FIELDS, *OUTCOME_FIELDS)
REPORT_FIELDS = ("loan_id", "report_date", "balance")
LEDGER_FIELDS = ("posted_date", "entry_type", "entry_amount")

OPTIONAL_AMOUNTS = (
    *("balance", "payment", "undrawn_commitment", "collateral_value", "guaranteed_amount"),
    "recovery_amount",
)
# With the balance, these make up what a loan stands at in the lender's books.
CARRYING_AMOUNTS = ("participation_sold", "deferred_fees", "premium", "accrued_interest")
_STANDING_FLAGS = ("is_nonaccrual", "is_modified", "in_forbearance")
OPTIONAL_FLAGS = (*_STANDING_FLAGS, "is_guarantee_freestanding")
OPTIONAL_DATES = (
    *("default_date", "maturity_date", "first_disbursement_date", "sold_date"),
    "modification_date",
)
OPTIONAL_LABELS = ("loan_type", "call_code", "collateral_type", "borrower_id", "modification_type")
OPTIONAL_FIELDS = (
    *(*OPTIONAL_AMOUNTS, *CARRYING_AMOUNTS, *OPTIONAL_FLAGS, *OPTIONAL_DATES, *OPTIONAL_LABELS),
    *("days_past_due", "risk_rating", "amortisation_months", "credit_score"),
    *("currency", "payment_frequency"),
)
