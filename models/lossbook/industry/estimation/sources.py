"""The public files that the industry's knowledge is estimated from."""

import csv
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile
from pathlib import Path

import polars as pl

from lossbook.industry.curve import quarterly_economy

# By loan type: its name among the regional banks, its segments of the FR Y-9C and the call
# reports, and its column in the Federal Reserve's table of charge-off rates.
NAMES = {
    "commercial_and_industrial": ("commercial_and_industrial", ["ci"], "CommercialAndIndustrial"),
    "commercial_real_estate": (
        "commercial_real_estate",
        ["cre_owner", "cre_nonowner"],
        "CommercialRE",
    ),
    "construction": ("construction", ["construction"], None),
    "multifamily": ("multifamily", ["multifamily"], None),
    "residential_real_estate": ("residential_real_estate", ["first_lien"], "ResidentialRE"),
    "home_equity": (None, ["heloc"], None),
    "credit_cards": (None, ["card"], "CreditCards"),
    "auto": ("consumer", ["auto"], None),
    "other_consumer": ("consumer", ["other_consumer"], "OtherConsumerLoans"),
    "leases": (None, [], "Leases"),
    "farmland": (None, ["farmland"], "Farmland"),
    "agricultural": (None, ["agricultural"], "AgriculturalLoans"),
}
_DAY = pl.col("quarter_end")
# The pandemic's unemployment came with aid that kept losses away. The FR Y-9C's 2015 is faulty.
_IS_USUAL, _IS_SOUND = ~_DAY.dt.year().is_in([2020, 2021]), _DAY.dt.year() != 2015
_LEAST_DOLLARS = 10_000_000
_ESTIMATE = re.compile(r"-?\d+\.\d+( \d+\.\d+)?")


@dataclass(frozen=True)
class Sources:
    """`folder` has industry/, fed_models/, supervisory/ and macro/."""

    folder: Path

    def _csv(self, name: str) -> pl.DataFrame:
        return pl.read_csv(self.folder / name, try_parse_dates=True, infer_schema_length=None)

    @cached_property
    def economies(self) -> list[pl.DataFrame]:
        """With the Federal Reserve's house prices and with FHFA's, since users may have either."""
        year, quarter = (pl.col("Date").str.slice(*at).cast(int) for at in ((0, 4), (-1,)))
        fed = self._csv("macro/2026_Final_Historic_Domestic.csv").select(
            quarter_end=pl.date(year, 3 * quarter, 1).dt.month_end(),
            unemployment_pct="Unemployment rate",
            house_price_index="House Price Index (Level)",
            cre_price_index="Commercial Real Estate Price Index (Level)",
        )
        fhfa = self._csv("macro/USSTHPI.csv").select(
            quarter_end=_quarter_end("observation_date"), house_price_index="USSTHPI"
        )
        other = fed.drop("house_price_index").join(fhfa, "quarter_end", maintain_order="left")
        return [quarterly_economy(each) for each in (fed, other)]

    @cached_property
    def regional(self) -> pl.DataFrame:
        """Each regional bank's yearly `rate` of net charge-offs, by quarter and type."""
        rows = self._csv("industry/regional_banks.csv.gz").filter(
            pl.col("balance") > _LEAST_DOLLARS
        )
        rate = 4 * (pl.col("charge_offs") - pl.col("recoveries")) / pl.col("balance")
        return rows.with_columns(rate=rate.clip(-0.02, 0.25)).filter(_IS_USUAL)

    def all_banks(self, loan_type: str) -> pl.DataFrame:
        """`quarter_end, rate` of all holding companies, and before that of all banks."""
        _, segments, header = NAMES[loan_type]
        own = self._y9c.filter(pl.col("segment").is_in(segments), _IS_SOUND).drop_nulls("nco")
        parts = [own.group_by(_DAY).agg(rate=4 * pl.sum("nco") / pl.sum("loans"))]
        if header:
            table = self._csv("supervisory/chargeoff_rates_1991_2015.csv")
            parts.append(
                table.select(quarter_end=_quarter_end("Quarter"), rate=table[header] / 100)
            )
        rows = pl.concat(parts).unique("quarter_end", keep="first", maintain_order=True)
        return rows.filter(_IS_USUAL).sort(_DAY)

    def usual_lender(self, loan_type: str) -> pl.DataFrame:
        """`quarter_end, rate`: that of the regional banks together, where they report the type."""
        if (name := NAMES[loan_type][0]) is None:
            return self.all_banks(loan_type)
        rate = (pl.col("rate") * pl.col("balance")).sum() / pl.sum("balance")
        return self.regional.filter(loan_type=name).group_by(_DAY).agg(rate).sort(_DAY)

    @cached_property
    def _y9c(self) -> pl.DataFrame:
        return self._csv("industry/y9c_rates_by_loan_type.csv")

    def bank_years(self, loan_type: str) -> pl.DataFrame:
        """Each bank's `loans, lost, late, in_default` at each `year`'s end, in thousands."""
        parts = {
            "loans": ["loans"],
            "charged_off": ["chargeoffs_ytd"],
            "recovered": ["recoveries_ytd"],
            "late": ["late30"],
            "in_default": ["late90", "nonaccrual"],
        }
        is_apart = loan_type not in ("leases", "agricultural")
        segments = NAMES[loan_type if is_apart else "commercial_and_industrial"][1]
        sums = {
            name: pl.sum_horizontal(f"{each}_{item}" for each in segments for item in items)
            for name, items in parts.items()
        }
        rows = self.year_ends.select("IDRSSD", "year", **sums)
        rows = rows.with_columns(lost=pl.col("charged_off") - pl.col("recovered"))
        return rows.filter(1000 * pl.col("loans") > _LEAST_DOLLARS).sort("IDRSSD", "year")

    @cached_property
    def year_ends(self) -> pl.DataFrame:
        rows = pl.read_parquet(self.folder / "industry/call_reports_by_loan_type_2011_2020.parquet")
        year = pl.col("date").str.slice(0, 4).cast(int)
        return rows.filter(pl.col("date").str.ends_with("12-31")).with_columns(year=year)

    @cached_property
    def coverage(self) -> pl.DataFrame:
        """Few firms had adopted CECL before 2020."""
        rows = self._csv("industry/y9c_cecl_coverage_by_loan_type.csv")
        return rows.filter(_DAY.dt.year() >= 2020).drop_nulls("coverage_pct").sort(_DAY)

    @cached_property
    def stress_tests(self) -> pl.DataFrame:
        """Each firm's results in the severely adverse scenario, with the `year` of the test."""
        rows = self._csv("industry/dfast_results_2013_2026.csv").drop_nulls("id_rssd")
        year = pl.col("exercise_name").str.extract(r"(\d{4})").cast(int)
        return rows.filter(scenario_name="Supervisory Severely Adverse").with_columns(year=year)

    @cached_property
    def rated_firms(self) -> pl.DataFrame:
        return self._csv("industry/sp_defaults_by_grade_1981_2000.csv")

    def fed(self, table: str, words: str, place: int = 0, after: str = "") -> float:
        """That number of the first row of a Federal Reserve table that has the `words`."""
        with (self.folder / "fed_models" / f"{table}.csv").open(encoding="utf-8") as stream:
            rows = dropwhile(lambda row: after not in " ".join(row), csv.reader(stream))
            for row in (each for each in rows if words in " ".join(each)):
                if numbers := [cell.split()[0] for cell in row if _ESTIMATE.fullmatch(cell)]:
                    return float(numbers[place])
        raise ValueError(f"table {table} has no estimate for {words}")


def _quarter_end(start: str) -> pl.Expr:
    return pl.col(start).dt.offset_by("2mo").dt.month_end()
