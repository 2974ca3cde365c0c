"""What the books of periodic reports share. It is no book itself."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from lossbook_pipeline.registry import Book
from lossbook_pipeline.setting_types import Section, Share


class PanelSettings(Section):
    lgd: Share | None = None
    life_months: int = Field(36, ge=27, le=360)
    correlation: Annotated[float, Field(ge=0, lt=1)] | None = None
    exchange_rate: Annotated[float, Field(gt=0)] | None = None
    interest_rate_pct: float = Field(6.0, ge=0, le=100)


@dataclass(frozen=True, eq=False, kw_only=True)
class PanelBook(Book):
    """`suffix` ends the names of its model families, and `forecast` picks the lines to model."""

    suffix: str
    period_months: int
    usual_lgd: float
    forecast: str = "true"

    @property
    def lines(self) -> str:
        return self.mart.removeprefix("marts.")

    @property
    def section(self) -> str:
        return next(iter(self.settings))

    @property
    def model_findings(self) -> str:
        """The step in audit.findings of its fit and tests. That of its data is its name."""
        return f"{self.name}_models"

    @property
    def losses(self) -> str:
        return self.table("reserves")

    @property
    def periods(self) -> str:
        return f"marts.{self.line}_{'quarters' if self.period_months == 3 else 'months'}"

    @property
    def is_current(self) -> str:
        """A run of some vintages leaves the others' period rows as they were."""
        vintages = f"from audit.panel_vintages where is_current and panel = '{self.lines}'"
        return f"vintage in (select vintage {vintages})"

    @property
    def current_periods(self) -> str:
        return f"(from {self.periods} where {self.is_current})"

    @property
    def awaited(self) -> str:
        """The ids of the vintages that await a run. They are left out openly, with a warning."""
        vintages = f"(from audit.panel_vintages where panel = '{self.lines}' and not is_current)"
        return f"(select {self.line}_id from {self.mart} semi join {vintages} using (vintage))"

    @property
    def period_end(self) -> str:
        """SQL for the last day of the period that begins on the day put between its braces."""
        return f"last_day({{}} + to_months({self.period_months - 1}))"

    @property
    def endings(self) -> str:
        """As `Experience` has them."""
        day = self.period_end.format("coalesce(default_period, last_period)")
        return f"""
            select {self.line}_id as line_id, {day} as day, default_period is not null as is_default
            from {self.mart} where default_period is not null or ({self.is_behind})
        """

    def reported(self, table: str, has_losses: str) -> str:
        """The `periods` of `Experience`, from its raw table."""
        return f"""
            select
                '{self.name}' as program, {self.period_end.format("period_start")} as day,
                count(*) as lines, sum(balance::decimal(38, 6))::double as balance,
                {has_losses} as has_losses
            from {table} group by period_start
        """

    def reported_by(self, charged_off: str) -> str:
        """As `Experience` has it."""
        return f"""
            select {self.line}_id as line_id, ({charged_off})::double as charged_off
            from {self.periods} where period_start <= ?::date group by line_id
        """

    @property
    def last_period(self) -> str:
        """SQL for the first day of the period that dates the book."""
        return f"(select max(last_period) from {self.mart})"

    @property
    def is_behind(self) -> str:
        """The line has not closed, but its bank's or file's reports end before the book's date."""
        return f"status != 'closed' and last_period < {self.last_period}"

    @property
    def families(self) -> tuple[str, str, str]:
        """Of its PD, LGD and EAD models."""
        return f"pd_{self.suffix}", f"lgd_{self.suffix}", f"ead_{self.suffix}"
