"""What is known of an account at each month, and that month paired with a later one."""

import polars as pl

from lossbook.estimators import Curve, Features

# The paper leaves out accounts that were on the books for less than the lag and these months.
MONTHS_TO_DEFAULT = 3
_MOST_UTILISATION = 2.0

DEFAULT_FEATURES = Features(
    numeric=(
        *("is_1_behind", "is_2_or_more_behind", "share_in_arrears", "utilisation"),
        *("is_overstretched_now", "share_repaid", "is_inactive", "log_limit"),
    ),
    curves=(Curve("years_on_book", (0, 0.5, 1, 3, 10)),),
)
BEHAVIOUR = (
    *("utilisation", "utilisation_change", "utilisation_change_before", "share_repaid"),
    *("payment_over_limit", "arrears_months", "share_in_arrears", "is_inactive", "log_limit"),
)
AMOUNTS = ("balance", "limit", "payment", "balance_change", "balance_change_before")
EVENTS = ("months_since_event", "months_since_event_squared", "events", "is_overstretched_now")


def with_history(months: pl.DataFrame) -> pl.DataFrame:
    """`months` have `account_id, period, months_on_book, balance, limit, payment, arrears_months`.

    `period` counts calendar months. Every feature added looks only backwards. An event is a month
    with the balance at or over the limit, and before the first the clock runs from the first month
    seen. A change across a missing month counts as 0.
    """
    period, balance = pl.col("period"), pl.col("balance")
    limit = pl.when(pl.col("limit") > 0).then("limit")
    is_first = pl.col("account_id").ne_missing(pl.col("account_id").shift())
    follows = ~is_first & (period.diff() == 1)
    is_event, arrears = balance >= pl.col("limit"), pl.col("arrears_months").fill_null(0)

    def so_far(flag: pl.Expr) -> pl.Expr:
        # Windows by account would do, at several times the cost.
        running = flag.cast(pl.Int64).cum_sum()
        return running - pl.when(is_first).then(running - flag.cast(pl.Int64)).forward_fill()

    change = pl.when(follows).then(balance.diff()).otherwise(0.0)
    before = pl.when(follows).then(change.shift()).otherwise(0.0)
    owed = pl.when(follows).then(balance.shift()).otherwise(balance)
    since = (period - pl.when(is_event | is_first).then(period).forward_fill()).cast(pl.Float64)
    return months.sort("account_id", "period").with_columns(
        arrears_months=arrears,
        years_on_book=pl.col("months_on_book") / 12,
        log_limit=limit.log(),
        utilisation=(balance / limit).clip(upper_bound=_MOST_UTILISATION),
        balance_change=change,
        balance_change_before=before,
        utilisation_change=(change / limit).clip(-1, 1),
        utilisation_change_before=(before / limit).clip(-1, 1),
        payment_over_limit=(pl.col("payment") / limit).clip(upper_bound=1),
        share_repaid=pl.when(owed > 0).then((pl.col("payment") / owed).clip(0, 1)).otherwise(1.0),
        is_inactive=balance == 0,
        is_1_behind=arrears == 1,
        is_2_or_more_behind=arrears >= 2,
        share_in_arrears=so_far(arrears > 0) / so_far(period.is_not_null()),
        is_overstretched_now=is_event,
        events=so_far(is_event),
        months_since_event=since,
        months_since_event_squared=since**2,
    )


def lagged(history: pl.DataFrame, lag: int) -> pl.DataFrame:
    """Each month of a defaulter, to its default, beside what was known `lag` months before it.

    `history` comes from `with_history`, and has `is_default` on the month of each first default.
    The later month gives `exposure, later_limit, is_default`, and `period` is the default's.
    Accounts that ever had no limit, and those with a short history, are left out.
    """
    period = pl.col("period")
    defaults = history.filter("is_default", pl.col("months_on_book") + 1 >= lag + MONTHS_TO_DEFAULT)
    months = history.join(
        defaults.select("account_id", default_period="period"), "account_id", maintain_order="left"
    ).filter(period <= pl.col("default_period"))
    accounts = months.group_by("account_id").agg(
        is_ever_overstretched=pl.col("is_overstretched_now").any(), least=pl.col("limit").min()
    )
    later = months.select(
        "account_id", "is_default", period=period - lag, exposure="balance", later_limit="limit"
    )
    return (
        months.drop("is_default")
        .join(later, ["account_id", "period"], maintain_order="left")
        .join(
            accounts.filter(pl.col("least") > 0).drop("least"), "account_id", maintain_order="left"
        )
        .with_columns(period="default_period")
        .drop("default_period")
    )
