"""The regressions of Luo and Murphy's Tables 6 and 7."""

from dataclasses import dataclass, replace

import polars as pl

from lossbook.ead.models import MIN_DEFAULTS
from lossbook.errors import TooFewEventsError
from lossbook.estimators import Features, LeastSquares, LeastSquaresFit, Tobit, TobitFit
from lossbook.facilities.descriptives import SAMPLES

_COMMON = ("log_size", "reserves", "is_homebuilder", "house_price_change", "bbb_spread_change")
_SHORT = (*_COMMON, "utilisation")
_LONG = (*_SHORT, "bank_pd_by_log_size", "cre_price_change")
_SPLIT = (*_SHORT, "is_not_fully_drawn", "reserves_if_not_fully_drawn")


@dataclass(frozen=True)
class Specification:
    outcome: str
    terms: tuple[str, ...]
    has_bank_effects: bool = True
    sample: str = "all"
    is_tobit: bool = False

    def rows(self, defaults: pl.DataFrame) -> pl.DataFrame:
        """Those with every term known, of the terms that are known for any."""
        known = [name for name in self.terms if defaults[name].count()]
        return defaults.filter(SAMPLES[self.sample]).drop_nulls([self.outcome, *known])

    def fit(self, defaults: pl.DataFrame) -> LeastSquaresFit | TobitFit:
        """On the rows of `with_measures`. Bank effects are against the bank with most defaults."""
        rows = self.rows(defaults)
        if rows.height < MIN_DEFAULTS:
            raise TooFewEventsError(f"it has {rows.height} defaults, and needs {MIN_DEFAULTS}")
        banks = rows["bank"].value_counts().sort("count", "bank", descending=[True, False])["bank"]
        if self.is_tobit:
            # A bank whose outcomes all lie at a limit has no finite effect.
            inside = rows.filter(pl.col(self.outcome).is_between(0, 1, closed="none"))["bank"]
            banks = banks.filter(banks.is_in(inside.implode()))
        effects = {f"bank = {bank}": rows["bank"] == bank for bank in sorted(banks[1:])}
        features = Features((*self.terms, *(effects if self.has_bank_effects else ())))
        rows = rows.with_columns(**effects)
        if self.is_tobit:
            return Tobit(features, self.outcome, robust=True).fit(rows)
        return LeastSquares(features, self.outcome).fit(rows)


_TABLE_6 = (
    Specification("eadf", _LONG, has_bank_effects=False),
    Specification("eadf", _SHORT, has_bank_effects=False),
    Specification("eadf", _LONG),
    Specification("eadf", _SHORT),
    Specification("eadf", _SPLIT, is_tobit=True),
    Specification("eadf", _SPLIT),
    Specification("eadf", _SHORT, sample="part_drawn"),
    Specification("eadf", _COMMON, sample="fully_drawn"),
)
SPECIFICATIONS = {
    **{f"table_6_{number}": each for number, each in enumerate(_TABLE_6, 1)},
    **{f"table_7_{n}": replace(each, outcome="auf") for n, each in enumerate(_TABLE_6[5:], 1)},
}
