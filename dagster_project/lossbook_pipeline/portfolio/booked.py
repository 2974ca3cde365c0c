"""The allowance and its walk, worded once for the terminal, the web UI and the report."""

from dataclasses import dataclass
from datetime import date

import duckdb
import polars as pl

from lossbook_pipeline.formatting import text_table

OF_THE_RUN = "where as_of_date = (from results.line_allowances select max(as_of_date))"
STEP_LABELS = {
    "opening": "Opening allowance",
    "charge_offs": "Released by charge-offs",
    "runoff": "Repayments",
    "expected_recoveries": "Expected recoveries",
    "new_loans": "New loans",
    "ageing": "Ageing",
    "credit_change": "Credit change",
    "economy": "The economy",
    "scenario_weights": "Scenario weights",
    "model": "Models",
    "basis": "Basis",
    "unexplained": "UNEXPLAINED",
    "individual": "Individual assessments",
    "overlay": "Overlays and scorecard",
    "closing": "Closing allowance",
}


@dataclass(frozen=True, eq=False)
class Booked:
    """One date's rows of results.allowance and results.allowance_walk."""

    segments: pl.DataFrame
    walk: pl.DataFrame

    @classmethod
    def read(cls, connection: duckdb.DuckDBPyConnection) -> "Booked | None":
        """Of the run's own date."""
        segments, walk = (
            connection.sql(f"from results.{name} {OF_THE_RUN} order by rowid").pl()
            for name in ("allowance", "allowance_walk")
        )
        return cls(segments, walk) if segments.height else None

    @property
    def as_of(self) -> date:
        day: date = self.segments["as_of_date"][0]
        return day

    @property
    def state(self) -> str:
        return "closed" if self.segments["is_closed"].all() else "not closed"

    @property
    def since(self) -> date | None:
        return self.walk["since_date"][0] if self.walk.height else None

    def total(self, name: str) -> float:
        """Of a column, over all books, at their exchange rates."""
        return float((self.segments[name] * self.segments["exchange_rate"]).sum())

    def steps(self) -> dict[str, float]:
        """Over all books, at today's exchange rates."""
        rates = dict(self.segments.select("book", "exchange_rate").rows())
        amount = pl.col("amount") * pl.col("book").replace_strict(rates, default=1.0)
        found = dict(self.walk.group_by("step").agg(amount.sum()).rows()) if self.since else {}
        return {step: round(found[step], 2) + 0.0 for step in STEP_LABELS if step in found}

    def text(self) -> str:
        figures = ("balance", "modelled", "overlay", "allowance")
        rows = [
            [row["program"], row["method"], *(f"{row[name]:,.2f}" for name in figures)]
            for row in self.segments.to_dicts()
        ]
        if len(rows) > 1:
            rows.append(["All", "", *(f"{self.total(name):,.2f}" for name in figures)])
        header = ["Programme", "Method", "Balance", "Modelled", "Judgement", "Allowance"]
        parts = [
            f"Allowance on {self.as_of} ({self.state})",
            text_table(header, rows, (True, True)),
        ]
        if back := self.total("expected_recoveries"):
            parts.append(f"It is net of {back:,.2f} expected back on loans that are written off.")
        if undrawn := self.total("commitment_reserve"):
            parts.append(f"Beside it, {undrawn:,.2f} is reserved for undrawn commitments.")
        if self.since:
            steps = [[STEP_LABELS[step], f"{amount:,.2f}"] for step, amount in self.steps().items()]
            parts += ["", text_table([f"Since the close of {self.since}", ""], steps)]
        return "\n".join(parts)
