"""What a book's modelling.py declares: its steps and, if it lends, how it is projected."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from lossbook.portfolio.capital import ExposureClass
from lossbook.portfolio.choices import Choices
from lossbook.projections import Forecaster, Segment
from lossbook.scenarios import STRESS_MONTHS
from lossbook_pipeline.findings import Finding
from lossbook_pipeline.readers.reading import FileKind
from lossbook_pipeline.readers.sources import Source
from lossbook_pipeline.registry import Book
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.reuse import Store
from lossbook_pipeline.store.warehouse import Warehouse

# Rows by the name of a table of the results.
Tables = dict[str, list[pl.DataFrame]]
OwnRecord = tuple[pl.DataFrame, pl.DataFrame | None]
# By table, the figures and the chart that the web UI shows for it.
Described = Mapping[str, Mapping[str, object]]


@dataclass(frozen=True)
class Check:
    """It warns in the web UI if the query `failures` gives any row."""

    name: str
    table: str
    failures: str


@dataclass(frozen=True)
class Fitting:
    """What a step that fits or tests models does when a run only forecasts with approved ones.

    It takes the tables `tests` from the approved version, or their rows of its `families`, and the
    `findings` that were recorded under that name. Then `instead` writes its other tables.
    """

    tests: Sequence[str] = ()
    families: Sequence[str] = ()
    findings: str = ""
    instead: Store = lambda *_: None


@dataclass(frozen=True)
class Step:
    """`store` writes `tables` from those that it `reads`. Each table becomes an asset.

    `done` is its line of a run's progress, and `findings` the step under which it records those.
    `stamp` stands for what it reads outside the warehouse. When its tables are reused, `refresh`
    rewrites any rows of them that are quick to compute, and that `store` left untraced.
    """

    name: str
    done: str
    store: Store
    tables: Sequence[str]
    reads: Sequence[str]
    findings: str = ""
    describe: Callable[[Warehouse], Described] = lambda _: {}
    check: Check | None = None
    stamp: Callable[[], str] = lambda: ""
    refresh: Store | None = None
    fitting: Fitting | None = None


@dataclass(frozen=True, eq=False)
class Holding:
    """A book's live lines with their fitted models. A `remark` says which part they are.

    `unmodelled` are lines with their `program` and no models of its own. `shared` has, by
    programme, those that were fitted on it and its siblings together.
    """

    segments: Sequence[Segment]
    remark: str = ""
    findings: Sequence[Finding] = ()
    unmodelled: Sequence[pl.DataFrame] = ()
    shared: Mapping[str, Forecaster] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Scored:
    """`listing` has a row for each line of a file, and `segment` any that are running."""

    listing: pl.DataFrame
    segment: Segment | None
    findings: Sequence[Finding] = ()


@dataclass(frozen=True, eq=False)
class Proposals:
    """`source` has the rows that can be priced, at the rate that is usual for their programme.

    `listing` has the `row_number, loan_id, quoted_rate_pct, remark` of every row that was read.
    """

    source: Source
    listing: pl.DataFrame


@dataclass(frozen=True)
class Scoring:
    """How `lossbook score` reads a file of the book, builds its `marts` and finds its lines.

    Each function is also given the book's stored table of fitted models. `settings` makes those to
    read with, from those of the fit and today's. `steps` are those whose warnings it repeats.
    A book whose lines can be priced has `proposed`, which also gets the published warehouse.
    """

    kinds: Sequence[FileKind]
    wanted: Callable[[Settings], str]
    marts: Sequence[str]
    steps: Sequence[str]
    score: Callable[[Warehouse, Settings, pl.DataFrame], Iterator[Scored]]
    settings: Callable[[Settings, Settings, pl.DataFrame], Settings] = lambda fitted, *_: fitted
    checked: Callable[[Source, Settings, pl.DataFrame], Source] = lambda source, *_: source
    proposed: Callable[[Source, Settings, pl.DataFrame, Warehouse], Proposals] | None = None


def stated_choices(settings: Settings) -> Choices:
    """The backtest and the forecast share them, so that the model in use is the one tested."""
    options = settings.simulation
    return Choices(
        options.correlation,
        options.degrees_of_freedom,
        options.lgd,
        options.lgd_correlation,
        settings.reserves.exposure_class,
    )


@dataclass(frozen=True)
class Balances:
    """Two queries, on the tables that they `read`, for results.reconciliation.

    `steps` gives `step, loans, amount` in order: the total of the files at the as-of date, and then
    each change that leads to what the live lines owe. `owed` gives `line_id, balance` of each live
    line, with a null where the files give none. `unreported` gives `program, step, day, loans,
    amount` of what may lead from a general ledger's total to the live lines.
    """

    steps: str
    owed: str
    reads: Sequence[str]
    unreported: str | None = None


@dataclass(frozen=True)
class Experience:
    """Queries for what has become of a book's lines.

    `loss_rates` gives `charge_offs, lost, balance_years, years` of each `program` after the day
    `since` that it is given. `endings` gives
    `line_id, day, is_default` of each default, and of each line that was lost sight of.
    `write_offs` gives `line_id, day, charged_off, recovered` to date, if the files hold losses;
    `recovered` is null where it is unknown. It may add `program`, `guaranteed_share` and
    `interest_rate_pct`. A book of periodic reports lists its `periods` as `program, day, lines,
    balance, has_losses`, and their `entries` as `line_id, day, charged_off, recovered`.
    `reported_by` takes a date, and gives the `line_id` of each line that was reported by then,
    with what it had `charged_off` if an earlier release may have kept no total for it.
    """

    loss_rates: Callable[[Warehouse, Settings, pl.DataFrame], pl.DataFrame]
    endings: str
    write_offs: str | None = None
    reads: Sequence[str] = ()
    periods: str | None = None
    entries: str | None = None
    reported_by: str | None = None


@dataclass(frozen=True)
class Lending:
    """`hold` gives the book's live lines, from the tables that it `reads`.

    `live` is a query with the `program` of every line that ought to be reserved for, and `as_of`
    one for the book's date. `classes` are its programmes' usual Basel classes. The book is
    simulated over each of `horizons`, in months, with its `choices`. A book whose models can be
    approved has a `refit`, which is `hold` with the models that this run has fitted.
    `unfunded` gives the loans that are approved and not yet paid out, beside its live segments.

    Its `record` has the columns of `records`, and None for losses if it keeps none. A book with
    no record takes nothing from the industry. `descriptions` counts its `lines` by `program,
    risk_rating` and whatever tells their type, and `loan_types` are those that a publisher's
    programmes have. `states` gives each line's `state`. `details` gives `line_id` and any of
    `portfolio.details.DETAILS`, for closed lines too.

    A close of an earlier release is brought up to today's rules by the rest. `forecaster` gives
    a segment's from rows of the book's fitted models, and `upgraded` the lines as stored then.
    """

    hold: Callable[[Warehouse, Settings], Holding]
    reads: Sequence[str]
    live: str
    as_of: str
    scoring: Scoring | None = None
    classes: Mapping[str, ExposureClass] = field(default_factory=dict)
    horizons: Sequence[int] = (12, STRESS_MONTHS)
    choices: Callable[[Settings], Choices] = stated_choices
    exchange_rate: Callable[[Warehouse, Settings], float | Finding] = lambda *_: 1.0
    balances: Balances | None = None
    experience: Experience | None = None
    refit: Callable[[Warehouse, Settings], Holding] | None = None
    unfunded: Callable[[Warehouse, Settings, Sequence[Segment]], Holding] | None = None
    forecaster: Callable[[pl.DataFrame, Segment, Settings], Forecaster | None] = lambda *_: None
    upgraded: Callable[[pl.DataFrame, Settings], pl.DataFrame] = lambda lines, _: lines
    record: Callable[[Warehouse, Settings], OwnRecord] | None = None
    descriptions: str | None = None
    loan_types: Mapping[str, str] = field(default_factory=dict)
    states: str = "select '' as state"
    details: str | None = None


@dataclass(frozen=True)
class Challengers:
    """Slow models. `run` gives rows of its own `tables`, and of those that it `shares`.

    `covered` is a query for what, besides the files and the settings, they were computed on.
    """

    run: Callable[[Warehouse, Settings], tuple[Tables, list[Finding]]]
    reads: Sequence[str]
    shares: Sequence[str] = ("metrics",)
    tables: Sequence[str] = ()
    covered: str = "select null"


@dataclass(frozen=True)
class Modelling:
    """For each of its marts, `lost_rows` has a query for the rows that were read and it lacks."""

    steps: Sequence[Step]
    lost_rows: Mapping[str, str]
    lending: Lending | None = None
    challengers: Challengers | None = None


def modelling_of(book: Book) -> Modelling:
    modelling: Modelling = book.part("modelling")
    return modelling


def lending_of(book: Book) -> Lending:
    lending = modelling_of(book).lending
    assert lending, f"{book.package} names a line, so its MODELLING needs a Lending"
    return lending
