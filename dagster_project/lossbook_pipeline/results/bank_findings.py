"""What a reader of the watch list must be told."""

from collections.abc import Iterator

import polars as pl

from lossbook.ews.backtest import Window
from lossbook.ews.system import IN_USE
from lossbook_pipeline.findings import Finding, failure_notes, note, warning
from lossbook_pipeline.results.bank_backtest import Backtest
from lossbook_pipeline.results.bank_panel import BankPanel
from lossbook_pipeline.warehouse import Warehouse

# The last period should have at least this share of the banks of the one before.
_USUAL_SHARE = 0.9


def of_the_data(warehouse: Warehouse, banks: BankPanel) -> Iterator[Finding]:
    if banks.rows.is_empty():
        if warehouse.count("raw.bank_events") or warehouse.count("raw.call_report_items"):
            yield warning(
                "No input is a bank panel, or a call report's schedule RC, so none is scored."
            )
        return
    unmatched = """
        select distinct bank_id from raw.bank_events
        where bank_id not in (select bank_id from marts.bank_periods) order by 1
    """
    if unknown := warehouse.read(unmatched)["bank_id"].to_list():
        yield warning(
            f"{len(unknown):,} banks of the events table are not in the panel, such as "
            f"{', '.join(unknown[:3])}. Their events are not used: write the ids as the panel does."
        )
    if warehouse.count("raw.bank_events where certificate is not null"):
        yield from _of_failures(warehouse)
    counts = banks.rows.group_by("period_start").len().sort("period_start")
    first, last = counts["period_start"][[0, -1]]
    periods = pl.date_range(first, last, f"{banks.period_months}mo", eager=True)
    if missing := sorted(set(periods) - set(counts["period_start"])):
        yield warning(
            f"No bank reports on {len(missing)} of the periods, first that from {missing[0]}. "
            "Changes across a gap are unknown: add the missing files."
        )
    if counts.height > 1 and counts["len"][-1] < _USUAL_SHARE * counts["len"][-2]:
        yield warning(
            f"The last period has {counts['len'][-1]:,} banks, against {counts['len'][-2]:,} in "
            "the one before. The others are not on the watch list: check that its file is whole."
        )
    latest = banks.rows.filter(period_start=last)
    for name in banks.indicators:
        share, usual = (rows[name].null_count() / rows.height for rows in (latest, banks.rows))
        if share > usual + 0.25:
            yield warning(f"{name} is missing for {share:.0%} of banks now, and takes its median.")
    yield note(f"The indicators are {', '.join(banks.indicators)}.")


def _of_failures(warehouse: Warehouse) -> Iterator[Finding]:
    unlisted = "intermediate.int_bank_reports where certificate is null"
    if share := warehouse.count(unlisted) / warehouse.count("marts.bank_periods"):
        yield (warning if share > 0.01 else note)(
            f"{share:.1%} of reports have no FDIC certificate, by which failures are found. "
            "It is in the POR file of each FFIEC archive."
        )
    ends = """
        select (select max(start_month) from raw.bank_events), max(period_start)
        from marts.bank_periods
    """
    listed, reported = warehouse.read(ends).row(0)
    if listed < reported:
        yield warning(
            f"The FDIC's list ends in {listed:%B %Y}, and every bank counts as sound after that. "
            "Download it again if it is older than the reports."
        )


def of_the_backtest(
    backtest: Backtest, windows: list[Window], signals: list[pl.DataFrame]
) -> Iterator[Finding]:
    if backtest.system is None:
        yield warning(f"NOT MODELLED: {backtest.failed[windows[-1]]}. There is no watch list.")
        return
    yield from failure_notes(
        {f"the test from {w.first}": why for w, why in backtest.failed.items()}
    )
    if not signals:
        yield warning(
            "The watch list is NOT TESTED out of time: no later crisis is there to test on."
        )
        return
    found = signals[0].filter(pl.col("preference").is_null(), model=IN_USE)
    rates = dict(found.select("metric", "value").iter_rows())
    if (
        rates["false_alarm_rate"] > 2 * backtest.options.false_alarm_budget
        or rates["miss_rate"] > 0.25
    ):
        yield warning(
            f"Out of time, the watch threshold missed {rates['miss_rate']:.0%} of crises and "
            f"raised false alarms for {rates['false_alarm_rate']:.1%} of the other rows."
        )
