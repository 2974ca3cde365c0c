"""What the term loans' files give and lack, and whether the marts hold all that they gave."""

from collections.abc import Iterator

import polars as pl

from lossbook_pipeline.findings import Finding, note, warning
from lossbook_pipeline.modelling.parts import Step
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

# By column of marts.loans, what happens without it.
_COSTS = {
    "balance": "exposure is the scheduled balance",
    "days_past_due": "only a status shows a late loan",
    "first_report_date": "no roll rates or cures",
    "recovery_amount": "losses are before recoveries, unless recovery_rate is set",
    "collateral_value": "no current loan-to-value",
    "risk_rating": "no rating migration",
    "is_nonaccrual": "it triggers no default",
    "in_forbearance": "arrears in a payment holiday count as default",
    "amortisation_months": "a balloon shows only in the balance or the payment",
    "undrawn_commitment": "nothing undrawn is reserved for",
    "guaranteed_amount": "no loss falls on a guarantor",
}
_LABELS = {"first_report_date": "a history"}
_LOANS = """(
    select loans.*, is_balance_carried, history.balance as last_balance, last_report_date
    from marts.loans
    join intermediate.int_loan_standings using (loan_id)
    left join intermediate.int_loan_histories as history using (loan_id)
)"""
_WITH_HISTORY = "program in (select program from marts.loans where has_history)"
_BY_RATING_ALONE = """
    is_in_workout and coalesce(days_past_due, 0) < 30 and is_nonaccrual is not true
    and list_contains((select default_ratings from intermediate.int_default_rule), risk_rating)
    and (select is_default_rating_assumed from raw.panel_settings)
"""
# The loans to tell of, the amount at stake, and the words.
_CASES = (
    (
        warning,
        "status = 'vanished' and last_balance > 0",
        "last_balance",
        "{loans} stopped reporting with no outcome, last owing {amount}. They count as neither "
        "repaid nor lost, and have no reserve. If they are still owed, add their reports; if they "
        "were sold, give them the status sold. If your files drop repaid loans, set "
        "lists_open_loans_only under [loans].",
    ),
    (
        warning,
        "status = 'live' and not is_in_workout and "
        "(is_balance_carried or date_diff('month', balance_date, as_of_date) > 3)",
        "balance",
        "{loans} had no balance reported for the as-of date. They stay live at their last "
        "balances, {amount} in all. Add their latest reports.",
    ),
    (
        warning,
        f"status = 'live' and not has_history and balance is null and {_WITH_HISTORY}",
        "approved_amount",
        "{loans}, approved for {amount}, are live on the tape but in no report by the as-of date, "
        "so their exposure is the scheduled balance. Add their reports, or balances to the tape.",
    ),
    (
        warning,
        _BY_RATING_ALONE,
        "coalesce(balance, approved_amount)",
        "{loans} of {amount} count as in default for their rating D, though they are not known to "
        "be past due. Set default_ratings under [loans] in lossbook.toml, to [] if none does.",
    ),
    (
        note,
        "is_in_workout and is_balance_carried",
        "balance",
        "{loans} in default have stopped reporting, and still owe their last balances, {amount}.",
    ),
    (
        note,
        "file_name not in (select file_name from raw.loans) and program in "
        "(select program from marts.loans semi join raw.loans using (file_name, row_number))",
        "approved_amount",
        "{loans} of {amount} are in a history and on no tape, so they lack the tape's columns.",
    ),
)


def store_coverage(warehouse: Warehouse, _: Settings) -> None:
    counts = ", ".join(f"count({column}) as {column}" for column in _COSTS)
    given = warehouse.read(f"select {counts} from marts.loans").row(0, named=True)
    has_loans = warehouse.count("marts.loans") > 0
    columns = pl.DataFrame(
        {"input_column": _LABELS.get(name, name), "loans": given[name], "cost_if_missing": cost}
        for name, cost in _COSTS.items()
    )
    warehouse.replace("results.loan_inputs", [columns] if has_loans else [])
    findings = [*_loan_findings(warehouse), *_of_ledgers(warehouse), *_missing(columns)]
    findings = findings if has_loans else []
    warehouse.record(STEP.name, findings)


def _loan_findings(warehouse: Warehouse) -> Iterator[Finding]:
    for finding, condition, amount, words in _CASES:
        query = f"select count(*), round(sum({amount}), 2) from {_LOANS} where {condition}"
        count, total = warehouse.read(query).row(0)
        if count:
            loans = "1 loan" if count == 1 else f"{count:,} loans"
            yield finding(words.format(loans=loans, amount=f"{total:,.2f}"))


def _of_ledgers(warehouse: Warehouse) -> Iterator[Finding]:
    query = """
        select count(distinct loan_id), coalesce(sum(charge_off_amount), 0), min(loan_id)
        from intermediate.int_loss_entries anti join marts.loans using (loan_id)
    """
    count, lost, first = warehouse.read(query).row(0)
    if count:
        yield (warning if lost else note)(
            f'{count:,} loans of the ledgers, such as the loan "{first}", are in no other file. '
            "Their entries count in the accounts, but the models do not learn from their "
            "charge-offs of "
            f"{lost:,.2f}. Add those loans to the tape or the history, or correct their ids."
        )


def _missing(columns: pl.DataFrame) -> Iterator[Finding]:
    if missing := columns.filter(loans=0).select("input_column", "cost_if_missing").rows():
        costs = "; ".join(f"{name} ({cost})" for name, cost in missing)
        yield note(f"As of their date, the term loans' files lack {costs}.")


STEP = Step(
    "describe_loan_inputs",
    "Checked what the term loans' files give",
    store_coverage,
    ("results.loan_inputs",),
    (
        *("marts.loans", "marts.loan_commitments", "marts.loan_balances"),
        *("intermediate.int_loan_standings", "intermediate.int_loan_histories"),
        "intermediate.int_loss_entries",
    ),
)

_EITHER = "(from marts.loans union all from marts.loan_commitments)"
LOST_ROWS = {
    "marts.loans": f"""
        (
            select file_name, row_number from raw.loans where status is distinct from 'committed'
            except all select file_name, row_number from {_EITHER}
        )
        union all
        select any_value(file_name), any_value(row_number) from raw.loan_reports
        where source_loan_id not in (select loan_id from {_EITHER})
        group by source_loan_id
    """,
    "marts.loan_commitments": f"""
        select file_name, row_number from raw.loans where status = 'committed'
        except all select file_name, row_number from {_EITHER}
    """,
    # Only the loans whose dates differ are compared row by row, which would be slow for all.
    "marts.loan_reports": """
        with unlike as (
            select source_loan_id as loan_id, sum(hash(report_date)) from raw.loan_reports
            group by all
            except select loan_id, sum(hash(report_date)) from marts.loan_reports group by all
        )
        select source_loan_id, report_date from raw.loan_reports
        where source_loan_id in (
            select loan_id from marts.loans
            semi join unlike using (loan_id)
            anti join (from audit.vintages where not is_current) using (vintage)
        )
        except all
        select loan_id, report_date from marts.loan_reports semi join unlike using (loan_id)
    """,
}
