"""What the board is told first: a few figures, and what needs a decision."""

import math
import re
from dataclasses import dataclass
from datetime import timedelta

from lossbook_pipeline.formatting import amount, percent
from lossbook_pipeline.portfolio.booked import OF_THE_RUN
from lossbook_pipeline.registry import books
from lossbook_pipeline.report import allowance_tables, outlook_charts, outlook_tables
from lossbook_pipeline.report.allowance_charts import waterfall
from lossbook_pipeline.report.chart import Chart
from lossbook_pipeline.report.names import words
from lossbook_pipeline.report.published import LINES, WHOLE_BOOK, Published
from lossbook_pipeline.report.trends import Trends

WARNINGS = "data.html#warnings"
_NEXT_CLOSE = timedelta(93)
_OF_A_TEST = re.compile(r"[Oo]ut of time|not shown to beat")
_PAGES = {"OVER A LIMIT": "concentrations.html", "REVIEW THE APPROVED": "models.html"}
_LATE = f"""
    select
        fsum(owed) filter (where is_known and is_late) as late,
        fsum(owed) filter (where is_known) as known,
        fsum(owed) filter (where is_in_default) as defaulted
    from (
        select
            balance * exchange_rate as owed, is_in_default,
            is_in_default or days_past_due >= 30 as is_late,
            bool_or(days_past_due is not null) over (partition by book, program) as is_known
        from {LINES} where not is_written_off
    )
"""


@dataclass(frozen=True)
class Card:
    label: str
    value: str
    remark: str
    page: str


@dataclass(frozen=True)
class Decision:
    text: str
    page: str


def cards(run: Published) -> list[Card]:
    booked, moved = run.booked, allowance_tables.flows(run)
    rows = list(allowance_tables.booked_by_date(run)[booked.as_of].values())
    loans, share = math.fsum(row["loans"] for row in rows), allowance_tables.coverage_of(rows)
    covers = f"{percent(share)} of" if share is not None else "on"
    found = [
        Card(
            "Allowance",
            f"{booked.total('allowance'):,.0f}",
            f"{covers} {amount(loans)} in loans",
            WHOLE_BOOK,
        )
    ]
    if known := [row for row in moved.values() if row["provision"] is not None]:
        provision = math.fsum(row["provision"] for row in known)
        lost = math.fsum((row["charge_offs"] or 0) - (row["recoveries"] or 0) for row in known)
        since = f"since {allowance_tables.period_start(moved)}"
        since += ", where the files give charge-offs" * (len(known) < len(moved))
        found.append(Card("Provision", f"{provision:z,.0f}", since, "allowance.html"))
        found.append(Card("Net charge-offs", f"{lost:z,.0f}", since, "allowance.html"))
    else:
        why = "no file gives the charge-offs" if moved else "it needs an earlier close"
        why = "this run is of part of the book" if run.is_partial else why
        found.append(Card("Provision", "Not known", why, "allowance.html"))
    found += _arrears(run)
    for worst in outlook_tables.lowest_capital(run)[-1:]:
        (today,) = run.rows("from results.capital_position")
        remark = f"in the {words(worst['scenario'])} scenario; {today['cet1_ratio_pct']:.1f}% today"
        found.append(
            Card(
                "Lowest CET1 ratio",
                f"{worst['cet1_ratio_pct']:.1f}%",
                remark,
                "outlook.html#capital-under-stress",
            )
        )
    return found


def _arrears(run: Published) -> list[Card]:
    """Only the segments whose files give days past due count towards the share that is late."""
    (row,), owed = run.rows(_LATE), run.booked.total("balance")
    in_default = percent((row["defaulted"] or 0) / (owed or 1))
    if known := row["known"]:
        whose = (
            "of the balance"
            if known > 0.995 * owed
            else f"of the {known / owed:.0%} with arrears data"
        )
        remark, late = (
            f"{whose}; {in_default} of all is in default",
            percent((row["late"] or 0) / known),
        )
        return [Card("30 days late or worse", late, remark, f"{WHOLE_BOOK}#by-arrears")]
    card = Card("In default", in_default, "of the balance", f"{WHOLE_BOOK}#by-rating")
    return [card] if row["defaulted"] else []


def standing(run: Published) -> str:
    booked, used = run.booked, run.rows("from audit.approvals where is_in_force")
    told = ["It is closed." if booked.state == "closed" else "It is not closed."]
    told += [f"The models are approved version {row['version']}." for row in used]
    if judged := booked.total("overlay"):
        told.append(f"Judgement {'adds' if judged > 0 else 'takes off'} {amount(abs(judged))}.")
    if back := booked.total("expected_recoveries"):
        told.append(f"It is net of {amount(back)} expected back on loans that are written off.")
    if undrawn := booked.total("commitment_reserve"):
        told.append(f"A further {amount(undrawn)} is reserved for undrawn commitments.")
    return " ".join(told)


def decisions(run: Published) -> list[Decision]:
    """Warnings in capitals come first. Those of the models' past tests share one line."""
    urgent = sorted(
        run.warnings, key=lambda text: not re.search(r"[A-Z]{2,} [A-Z]+ ?[A-Z]{2}", text)
    )
    tests = [text for text in urgent if _OF_A_TEST.search(text)] * bool(run.headline.booked)
    of_others = tuple(f"{book.label}: " for book in books() if not book.line)
    found = [
        Decision(text, next((page for start, page in _PAGES.items() if start in text), WARNINGS))
        for text in urgent
        if text not in tests
    ]
    # The tests of a book that lends nothing have no bearing on the allowance.
    if tests := [text for text in tests if not text.startswith(of_others)]:
        count = "1 test" if len(tests) == 1 else f"{len(tests)} tests"
        found.append(
            Decision(
                f"The models fell short in {count} on past years. Do they need an overlay?",
                WARNINGS,
            )
        )
    if not run.headline.booked:
        return found
    query = f"""
        select distinct name, expires from results.adjustments {OF_THE_RUN} and expires < ?
        order by all
    """
    for row in run.rows(query, run.booked.as_of + _NEXT_CLOSE):
        found.append(
            Decision(
                f"Renew the overlay {row['name']}, or let it end on {row['expires']}.",
                "allowance.html#judgement",
            )
        )
    if not run.rows("from audit.approvals where is_in_force"):
        found.append(
            Decision("Approve the models. Until then, each run fits its own.", "models.html")
        )
    if run.booked.state != "closed" and not run.is_partial:
        found.append(
            Decision(f"Review the allowance, and close {run.booked.as_of}.", "allowance.html")
        )
    return found


def charts(run: Published, trends: Trends) -> list[Chart | None]:
    return [
        waterfall(run.warehouse, run.booked),
        outlook_charts.coverage(run, run.segments),
        outlook_charts.capital(run),
        *trends.charts(),
    ]
