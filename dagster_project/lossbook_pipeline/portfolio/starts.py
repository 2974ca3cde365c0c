"""Where each of a book's programmes starts from, today or at a past year-end."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field, replace

import polars as pl

from lossbook import FitError
from lossbook.arrays import column
from lossbook.industry.credibility import Record, credibilities
from lossbook.industry.curve import Normal
from lossbook.industry.knowledge import Knowledge, knowledge, last_year_end
from lossbook.industry.loan_types import guessed_from
from lossbook.industry.pools import quarter_number
from lossbook.industry.ratings import are_nine_grades
from lossbook.industry.start import Start, model_share
from lossbook.industry.updates import of_other_peers, with_newer
from lossbook.lgd.collateral import value_change
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.modelling.parts import lending_of
from lossbook_pipeline.modelling.records import LOSSES, YEARS
from lossbook_pipeline.portfolio.economy import Economy
from lossbook_pipeline.portfolio.loan_types import LoanTypes
from lossbook_pipeline.portfolio.pool_records import pool_quarters
from lossbook_pipeline.readers.economy.peer_rates import CHARGE_OFF_RATE
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import SETTINGS_FILE, Settings
from lossbook_pipeline.store.reuse import once_a_run
from lossbook_pipeline.store.warehouse import Warehouse

_PEERS = f"""
    select
        replace(series, '{CHARGE_OFF_RATE}', '') as loan_type, known_from,
        last_day(date_trunc('quarter', period_start) + interval 2 month) as quarter_end,
        value / 100 as rate
    from marts.macro_series where starts_with(series, '{CHARGE_OFF_RATE}') and geography = 'US'
    order by all
"""


@dataclass(frozen=True, eq=False)
class Starts:
    """`described` has the `lines` of each `program, loan_type, type_source`, the most first.

    `record` is of all the book's types, and its rows have their `loan_type`.
    """

    industry: str
    economy: Economy
    types: LoanTypes
    described: pl.DataFrame
    record: Record
    peers: pl.DataFrame
    has_nine_grades: bool
    has_losses: bool
    _found: dict[int, dict[str, Start]] = field(default_factory=dict)

    @classmethod
    def read(cls, warehouse: Warehouse, settings: Settings, book: Book) -> "Starts":
        def starts(own: Settings) -> Starts:
            lending, economy = lending_of(book), Economy.read(warehouse, own, book)
            lines = warehouse.read(lending.descriptions or _bare(lending.live))
            terms = lines.unique("program", keep="first", maintain_order=True).to_dicts()
            guesses = {
                row["program"]: guessed_from(row["term_months"], row["amount"], row["is_secured"])
                for row in terms
                if row.get("amount")
            }
            types = LoanTypes.of(own, book, guesses)
            described = (
                types.applied(lines)
                .group_by("program", "loan_type", "type_source")
                .agg(pl.sum("lines"))
                .sort(
                    "lines", "program", "loan_type", "type_source", descending=[True, *[False] * 3]
                )
            )
            main = dict(
                described.unique("program", keep="first", maintain_order=True)[:, :2].rows()
            )
            types = replace(types, usual=main)
            rated = Counter[str]()
            for rating, count in lines.drop_nulls("risk_rating")["risk_rating", "lines"].rows():
                rated[rating] += count
            read = lending.record if main else None
            years, losses = read(warehouse, own) if read else (pl.DataFrame(), None)
            quarters = economy.in_quarters(pool_quarters(warehouse, own, main))
            record = Record(
                _prepared(years, YEARS, types, economy),
                _prepared(pl.DataFrame() if losses is None else losses, LOSSES, types, economy),
                quarters.filter(pl.col("quarter_end") <= economy.as_of).with_columns(
                    year=pl.col("quarter_end").dt.year(),
                    quarter=quarter_number(pl.col("quarter_end")),
                ),
            )
            peers = economy.in_quarters(warehouse.read(_PEERS))
            known = record, peers, are_nine_grades(rated), losses is not None
            return cls(
                own.peers.industry if lending.record else "none", economy, types, described, *known
            )

        return once_a_run(warehouse, settings, ("starts", book.name), starts)

    def peer_quarters(self, loan_type: str, year: int) -> pl.DataFrame:
        """Those that had been published by the day after."""
        day = pl.col("known_from").dt.offset_by("-1d")
        return self.peers.filter(day <= self.economy.day_of(year), loan_type=loan_type)

    def known(self, loan_type: str, year: int) -> Knowledge:
        shipped = knowledge(loan_type, last_year_end(self.economy.day_of(year)))
        peers = self.peer_quarters(loan_type, year)
        if self.industry != "inputs":
            return with_newer(shipped, peers)
        means = vars(self.economy.long_runs[year])
        normal = {name: means[name] or usual for name, usual in vars(shipped.curve.normal).items()}
        return of_other_peers(shipped, peers, Normal(**normal))

    def at(self, year: int) -> dict[str, Start]:
        """By programme. A past year whose peers are too few has none."""
        if self.industry != "none" and year not in self._found:
            try:
                self._found[year] = self._of(self.record.known_at(year), self.described, year)
            except FitError as error:
                if year >= self.economy.as_of.year:
                    raise self._lacking(error) from None
        return self._found.get(year, {})

    def of_family(self, name: str, year: int) -> Start:
        """Its programmes as one."""
        members = [k for k, own in self.at(self.economy.as_of.year).items() if own.family == name]
        named = pl.col("program").replace(dict.fromkeys(members, name))
        record = Record(*(rows.with_columns(named) for rows in vars(self.record).values()))
        return self._of(record.known_at(year), self.described.with_columns(named), year)[name]

    def _of(self, record: Record, described: pl.DataFrame, year: int) -> dict[str, Start]:
        by_type = {}
        for (kind,), own in described.group_by("loan_type", maintain_order=True):
            rows = [each.filter(loan_type=kind) for each in vars(record).values()]
            first = rows[0].drop_nulls("defaults").group_by("program").agg(first=pl.min("year"))
            before = rows[2].join(first, "program", "left", maintain_order="left")
            before = before.filter((pl.col("year") < pl.col("first")).fill_null(True))
            of_type = Record(rows[0], rows[1].drop_nulls("lost_share"), before)
            by_type[kind] = credibilities(self.known(kind, year), of_type, [*own["program"]])
        starts = {}
        for (name,), own in described.group_by("program", maintain_order=True):
            starts[name] = Start(
                {kind: by_type[kind][name] for kind in own["loan_type"]},
                self.economy.long_runs[year],
                self._share(record, [name]),
                keeps_lgd=not self.has_losses,
                has_nine_grades=self.has_nine_grades,
            )
        return self._with_families(starts, record)

    def _share(self, record: Record, names: list[str]) -> float:
        """A book that keeps no losses has one set of models for all its programmes."""
        if not self.has_losses:
            return model_share(column(record.years, "counted").sum(), float("inf"))
        years, losses = (
            x.filter(pl.col("program").is_in(names)) for x in (record.years, record.losses)
        )
        spare = losses["is_charged_off"].sum() - column(years, "least_losses").max(initial=0)
        return model_share(column(years, "counted").sum(), spare)

    def _with_families(self, starts: dict[str, Start], record: Record) -> dict[str, Start]:
        families = defaultdict(list)
        for name, kind in sorted(
            record.years.select("program", "family").unique().drop_nulls().rows()
        ):
            loan_type = starts[name].main.known.loan_type.replace("_", " ")
            families[f"all {loan_type} {kind}"].append(name)
        for family, names in families.items():
            is_needed = len(names) > 1 and min(starts[name].model_share for name in names) < 1
            if is_needed and (share := self._share(record, names)):
                starts |= {n: replace(starts[n], family=family, family_share=share) for n in names}
        return starts

    def _lacking(self, error: FitError) -> UserError:
        counts = Counter(self.peers["loan_type"])
        kind = min(self.described["loan_type"], key=counts.__getitem__)
        return UserError(
            f'{SETTINGS_FILE}: [peers] industry is "inputs", and inputs/ has too little of the '
            f"series {CHARGE_OFF_RATE}{kind}: {error}. Add it, in percent a year."
        )


def _bare(live: str) -> str:
    return f"""
        select program, null::varchar as risk_rating, count(*) as lines from ({live})
        group by all order by all
    """


def _prepared(
    rows: pl.DataFrame, schema: pl.Schema, types: LoanTypes, economy: Economy
) -> pl.DataFrame:
    """With every column, and with any vehicle or equipment worn down since the approval."""
    rows = types.applied(pl.concat([schema.to_frame(), rows], how="diagonal_relaxed"))
    age = column(rows, "age_years")
    worn = pl.Series(value_change(rows["collateral_kind"], age, 0 * age, 0 * age)).fill_nan(0)
    return economy.as_felt(rows).with_columns(pl.col("loan_to_value") / (worn / 100).exp())
