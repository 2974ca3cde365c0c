"""What a what-if changes, and for which loans."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.findings import some_of
from lossbook_pipeline.planning.programmes import LINES, Key
from lossbook_pipeline.portfolio.loss_rates import loss_rates, start_of
from lossbook_pipeline.portfolio.methods import with_rating_classes
from lossbook_pipeline.registry import lending_books
from lossbook_pipeline.sections.closing import SELECTORS
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.warehouse import Warehouse

# Of nine grades, the last is written off.
_DOUBTFUL = 8


@dataclass(frozen=True)
class Change:
    """`where` has the values of the loans that it covers, by column."""

    scenario: str | None = None
    unemployment: float = 0.0
    prices_pct: float = 0.0
    notches: int = 0
    sells: bool = False
    price_pct: float | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def is_a_shock(self) -> bool:
        return bool(self.unemployment or self.prices_pct)


def chosen(
    lines: pl.DataFrame, where: Mapping[str, Sequence[str]], settings: Settings
) -> pl.Series:
    known = (*SELECTORS, "line_id", *settings.loans.keep_columns)
    found = pl.repeat(True, lines.height, eager=True)
    for name, values in where.items():
        if name not in known:
            hint = did_you_mean(name, known) or f" Use one of: {', '.join(known)}."
            raise UserError(f"--where names {name}, which is no column of the loans.{hint}")
        own = lines[name].cast(pl.String)
        labels = own.str.to_lowercase()
        for value in (each for each in values if each.lower() not in labels):
            listed = some_of(own.drop_nulls().unique().sort().to_list(), 12) or "none"
            raise UserError(f"--where: no live loan has the {name} {value}. They have: {listed}.")
        found &= labels.is_in([each.lower() for each in values]).fill_null(False)
    if not found.any():
        raise UserError("No live loan meets every --where. Drop one.")
    return found


def downgraded(
    lines: pl.DataFrame, notches: int, settings: Settings, warehouse: Warehouse, key: Key
) -> pl.DataFrame:
    """Those that are `is_chosen` move down the scale, and stop short of default."""
    if not notches or "risk_rating" not in lines:
        return lines
    scale = _scale(settings, warehouse)
    lower = {name: scale[min(at + notches, len(scale) - 1)] for at, name in enumerate(scale)}
    rating = pl.col("risk_rating").cast(pl.String)
    lines = lines.with_columns(
        risk_rating=pl.when("is_chosen").then(rating.replace(lower)).otherwise(rating)
    )
    book = next(each for each in lending_books() if each.name == key[0])
    start = start_of(loss_rates(warehouse, book).get(key[1]))
    return with_rating_classes(lines, start, settings.ratings.classes)


def _scale(settings: Settings, warehouse: Warehouse) -> list[str]:
    options = settings.loans
    if options.ratings:
        worst = {each.upper() for each in options.default_ratings or ()}
        return [each.upper() for each in options.ratings if each.upper() not in worst]
    query = f"select distinct risk_rating from {LINES} where risk_rating is not null order by 1"
    ratings = warehouse.read(query)["risk_rating"].to_list()
    if not ratings or not all(each.isdecimal() and len(each) < 3 for each in ratings):
        raise UserError(
            "--downgrade needs loans with a risk_rating, and the order of those. List them from "
            f"best to worst in ratings under [loans] in {SETTINGS_FILE}, and run again."
        )
    width, numbers = min(map(len, ratings)), [*map(int, ratings)]
    return [f"{each:0{width}}" for each in range(min(numbers), max(*numbers, _DOUBTFUL) + 1)]
