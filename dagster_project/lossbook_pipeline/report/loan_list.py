"""The loans that the report lists, as the data of loans/index.html.

Those past the limit are summed by each combination of the dimensions, so every total still ties.
"""

from typing import Any

import polars as pl

from lossbook_pipeline.portfolio.headline import SEVERE, WEIGHTED
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.report.breakdowns import Dimension, dimensions
from lossbook_pipeline.report.names import title, words
from lossbook_pipeline.report.published import LINES, OWED, Published
from lossbook_pipeline.store.sql_text import exact_sums

NOT_SPLIT = "Smaller loans, not split"
_MOST_SUMS = 30_000
_AMOUNTS = ("modelled", "individual", "allowance", "undrawn_commitment", "collateral_value")
_TEXTS = ("book", "method", "stage_reason", "drivers")


def loan_data(run: Published) -> dict[str, Any]:
    """Columns of the listed `loans` and of the sums of the `rest`, with texts in `levels`."""
    by, most = dimensions(run), run.settings.report.most_loans
    named = ", ".join(f"{each.sql} as d{at}" for at, each in enumerate(by))
    order = f"order by {OWED} desc, book, line_id limit {most}"
    loans = run.warehouse.read(
        f"""
        select
            book, program, {named}, line_id, borrower_id, method,
            (not is_written_off)::int as lines,
            round({OWED}, 2) as loans, round(columns({list(_AMOUNTS)}) * exchange_rate, 2),
            exchange_rate as rate,
            round(coalesce(qualitative, 0) * exchange_rate, 2) as qualitative, guaranteed_share,
            days_past_due, round(pd_1y, 6) as pd, approval_date::varchar as approved
        from {LINES} {order}
        """
    )
    loans, scenarios = _with_reasons(run, loans)
    rest = _rest(run, by, order) if loans.height == most else loans.clear()
    segments = {each.key: each.label for each in run.segments}
    data: dict[str, Any] = {"loans": {}, "rest": {}, "levels": {}}
    for part, rows in ("loans", loans), ("rest", rest):
        texts = {"segment": [segments[key] for key in rows["book", "program"].rows()]}
        for at, each in enumerate(by):
            values = rows.get_column(f"d{at}", default=None)
            names = {} if values is None else {v: each.named(v) for v in _in_order(values)}
            data["levels"].setdefault(f"d{at}", dict.fromkeys(names.values()))
            texts[f"d{at}"] = (
                [NOT_SPLIT] * rows.height if values is None else [names[v] for v in values]
            )
        texts |= {name: rows[name].fill_null("").to_list() for name in _TEXTS if part == "loans"}
        for name, column in texts.items():
            levels = data["levels"].setdefault(name, {})
            levels |= dict.fromkeys(column)
            places = {text: at for at, text in enumerate(levels)}
            data[part][name] = [places[text] for text in column]
        plain = rows.drop(*texts, "book", "program", "rate", strict=False)
        data[part] |= plain.fill_nan(None).to_dict(as_series=False)
    return data | {
        "levels": {name: list(levels) for name, levels in data["levels"].items()},
        "dimensions": [{"key": "segment", "label": "segment", "isOrdered": False}]
        + [
            {"key": f"d{at}", "label": d.label, "isOrdered": d.is_ordered}
            for at, d in enumerate(by)
        ],
        "scenarios": scenarios,
        "showsStages": run.shows("ifrs9"),
    }


def _in_order(values: pl.Series) -> list[str | None]:
    frame = values.unique().to_frame("value")
    value = pl.col("value")
    return frame.sort(value.cast(pl.Float64, strict=False), value, nulls_last=True)[
        "value"
    ].to_list()


def _rest(run: Published, by: list[Dimension], order: str) -> pl.DataFrame:
    """The last dimensions are given up until the sums are few enough."""
    for count in range(len(by), -1, -1):
        named = "".join(f"{each.sql} as d{at}, " for at, each in enumerate(by[:count]))
        rows = run.warehouse.read(
            f"""
            select * exclude (owed, own, is_written_off),
                count(*) filter (where not is_written_off) as lines, {exact_sums("owed", "own")}
            from (
                select book, program, {named} is_written_off, {OWED} as owed,
                    allowance * exchange_rate as own
                from {LINES}
                anti join (select book, line_id from {LINES} {order}) using (book, line_id)
            )
            group by all order by all limit {_MOST_SUMS + 1 if count else "all"}
            """
        )
        if rows.height <= _MOST_SUMS:
            break
    named_rows = rows.rename({"owed": "loans", "own": "allowance"})
    return named_rows.with_columns(pl.col("loans", "allowance").round(2))


def _with_reasons(run: Published, loans: pl.DataFrame) -> tuple[pl.DataFrame, list[dict[str, Any]]]:
    """Each loan's loss in each scenario, as s0, s1 and so on; its stage's reason; its drivers."""
    first = next(iter(run.headline.figures.values()))
    cases = [each for each in first.reserves if each.weight or each.scenario in (SEVERE, WEIGHTED)]
    loss = "ifrs9_allowance" if run.settings.allowance.standard == "ifrs9" else "ecl_lifetime"
    losses = "".join(
        f"max({loss}) filter (where scenario = ${at + 2}) as s{at}, " for at in range(len(cases))
    )
    parts = []
    for book in lending_books():
        own = loans.filter(pl.col("book").str.split(" (").list.first() == book.name)
        if own.is_empty():
            continue
        ids, key = own["line_id"].to_list(), f"{book.line}_id"
        is_listed = f"{key} in (select unnest($1::varchar[]))"
        query = f"""
            select {key} as line_id, {losses}
                any_value(stage_reason) filter (where scenario = '{WEIGHTED}') as stage_reason
            from {book.table("reserves")} where {is_listed} group by {key}
        """
        own = own.join(
            run.warehouse.read(query, [ids, *(c.scenario for c in cases)]), "line_id", "left"
        )
        if run.warehouse.exists(table := book.table("drivers")):
            query = f"""
                select {key} as line_id, string_agg(feature, ', ' order by rank) as drivers
                from {table} where {is_listed} and log_odds > 0.05 group by {key}
            """
            own = own.join(run.warehouse.read(query, [ids]), "line_id", "left")
        parts.append(own)
    rows = pl.concat([*parts, pl.DataFrame(schema={"drivers": pl.String})], how="diagonal_relaxed")
    drivers = {each: words(each) for each in rows["drivers"].drop_nulls().unique()}
    rows = rows.with_columns(
        (pl.col(r"^s\d+$") * pl.col("rate")).round(2), pl.col("drivers").replace(drivers)
    )
    described = [{"label": title(each.scenario), "weight": each.weight} for each in cases]
    return rows.sort("loans", "book", "line_id", descending=[True, False, False]), described
