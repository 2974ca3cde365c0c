"""The charts of each programme's monthly or quarterly history, for its segment's page."""

import altair as alt
import polars as pl

from lossbook.histories.matrices import DEFAULT
from lossbook.histories.states import UNRATED
from lossbook_pipeline.report.categories import in_bands
from lossbook_pipeline.report.chart import BLUE, SHADES, Chart, finish, or_notice, year_axis
from lossbook_pipeline.store.warehouse import Warehouse

_BUCKETS = dict(
    zip(("default", "90 days or more", "60 to 89 days", "30 to 59 days"), SHADES, strict=True)
)
_OUTCOMES = dict(zip(("charged off", "paid", "cured", "still open"), SHADES, strict=True))
# A curve ends where fewer workouts than this are left to follow.
_LEAST_WORKOUTS = 10
# A larger matrix has no room for its numbers.
_MOST_LABELLED = 12
# A scale with notches, from AAA to C, fits as it is. A longer one is joined into bands.
_MOST_RATINGS, _RATING_BANDS = 24, 8
_MOST_PROGRAMMES = 12
_NO_RATINGS = (UNRATED, DEFAULT, "paid off")
# Labels with more letters than this between them are slanted.
_LETTERS_ACROSS = 80


def charts(warehouse: Warehouse) -> dict[str, list[Chart | None]]:
    """For each of the largest programmes. A chart is None where there is nothing to show."""
    query = """
        select program, any_value(sampled_share) from results.arrears
        group by 1 order by sum(balance::hugeint) desc, 1
    """
    return {
        name: [each and each.of_sample(share) for each in _of_programme(warehouse, name)]
        for name, share in warehouse.read(query).head(_MOST_PROGRAMMES).rows()
    }


def _of_programme(warehouse: Warehouse, name: str) -> list[Chart | None]:
    return [
        _arrears(warehouse, name),
        _matrix(warehouse, name, "roll_rates", "Roll rates"),
        _matrix(warehouse, name, "rating_migration", "Rating migration"),
        _resolutions(warehouse, name),
        _recoveries(warehouse, name),
    ]


@or_notice("Arrears and defaults")
def _arrears(warehouse: Warehouse, program: str) -> Chart | None:
    shares = warehouse.read(
        """
        with own as (from results.arrears where program = ?)
        select
            year(period_start) + month(period_start) / 12 as year, bucket, bucket_rank,
            coalesce(balance, 0) / nullif(sum(balance) over (partition by period_start), 0) as share
        from (select distinct period_start from own)
        cross join (select distinct bucket, bucket_rank from own)
        left join own using (period_start, bucket, bucket_rank)
        qualify bucket != 'current' order by all
        """,
        [program],
    )
    if shares.is_empty():
        return None
    areas = (
        alt.Chart(shares)
        .mark_area()
        .encode(
            year_axis("year", "Report date"),
            alt.Y("share:Q", title="Share of the balance", axis=alt.Axis(format="~%")),
            _colours("bucket", _BUCKETS, shares),
            alt.Order("bucket_rank:Q", sort="descending"),
        )
    )
    return finish(warehouse, "Arrears and defaults", areas)


@or_notice("Roll rates or rating migration")
def _matrix(warehouse: Warehouse, program: str, table: str, title: str) -> Chart | None:
    query = f"from results.{table} where program = ? order by from_rank, to_rank"
    moves = warehouse.read(query, [program])
    if moves.is_empty():
        return None
    if is_banded := len(_ratings(moves)) > _MOST_RATINGS:
        moves, title = _banded(moves), f"{title} in bands"
    starts, ends = _states(moves, "from"), _states(moves, "to")
    later = {1: "a month", 3: "a quarter", 12: "a year"}[moves["months"][0]]
    wrapped = "replace(replace(datum.label, ' days', '|days'), ' off', '|off')"
    level = alt.Axis(labelAngle=0, labelExpr=f"split({wrapped}, '|')")
    slanted = alt.Axis(labelAngle=-45, labelLimit=110, labelOverlap=False)
    longest = max(len(word) for name in ends for word in name.split())
    base = alt.Chart(moves.select("from_state", "to_state", "share")).encode(
        alt.X(
            "to_state:N",
            title=f"State {later} later",
            sort=ends,
            axis=slanted if is_banded or len(ends) * longest > _LETTERS_ACROSS else level,
        ),
        alt.Y("from_state:N", title=None, sort=starts),
    )
    scale = alt.Scale(type="sqrt", domain=[0, 1], scheme="blues")
    chart = base.mark_rect(stroke="white").encode(alt.Color("share:Q", scale=scale, legend=None))
    numbers = base.mark_text(fontSize=11 if len(ends) < 9 else 9).encode(
        alt.Text("share:Q", format=".1%"),
        color=alt.condition("datum.share > 0.35", alt.value("white"), alt.value("black")),
    )
    whole = chart + numbers if len(ends) <= _MOST_LABELLED else chart
    return finish(warehouse, f"{title}, by number of loans", whole, len(starts))


def _states(moves: pl.DataFrame, side: str) -> list[str]:
    ordered = moves.sort(f"{side}_rank", f"{side}_state")
    return ordered[f"{side}_state"].unique(maintain_order=True).to_list()


def _ratings(moves: pl.DataFrame) -> list[str]:
    sides = (
        moves.select(to_state=f"{side}_state", to_rank=f"{side}_rank") for side in ("from", "to")
    )
    return [name for name in _states(pl.concat(sides), "to") if name not in _NO_RATINGS]


def _banded(moves: pl.DataFrame) -> pl.DataFrame:
    """Neighbouring ratings as one, with each share worked out again from the counts of loans."""
    names, loans = pl.col("from_state", "to_state"), pl.col("loans")
    return (
        moves.group_by(names.replace(in_bands(_ratings(moves), _RATING_BANDS)), maintain_order=True)
        .agg(pl.min("from_rank", "to_rank", "months"), loans.sum())
        .with_columns(share=loans / loans.sum().over("from_state"))
    )


@or_notice("Time to resolution")
def _resolutions(warehouse: Warehouse, program: str) -> Chart | None:
    curves = warehouse.read(
        """
        select months, charged_off as "charged off", paid, cured, still_open as "still open"
        from results.resolutions where program = ? and at_risk >= ? order by months
        """,
        [program, _LEAST_WORKOUTS],
    )
    if curves.height < 2:
        return None
    shares = curves.unpivot(index="months", variable_name="outcome").with_row_index("place")
    areas = (
        alt.Chart(shares.with_columns(pl.col("place") // curves.height))
        .mark_area()
        .encode(
            year_axis("months", "Months since default"),
            alt.Y(
                "value:Q",
                title="Share of defaults",
                scale=alt.Scale(domain=[0, 1]),
                axis=alt.Axis(format="%", tickCount=5),
            ),
            _colours("outcome", _OUTCOMES, shares.filter(pl.col("value") > 0)),
            alt.Order("place:Q"),
        )
    )
    return finish(warehouse, "Time to resolution", areas)


@or_notice("Recoveries")
def _recoveries(warehouse: Warehouse, program: str) -> Chart | None:
    query = "select months, recovered from results.recoveries where program = ? order by months"
    curve = warehouse.read(query, [program])
    if curve.is_empty():
        return None
    line = (
        alt.Chart(curve)
        .mark_line(color=BLUE, point=curve.height < 3)
        .encode(
            year_axis("months", "Months since the charge-off"),
            alt.Y("recovered:Q", title="Share recovered so far", axis=alt.Axis(format="~%")),
        )
    )
    return finish(warehouse, "Recoveries", line)


def _colours(field: str, colours: dict[str, str], rows: pl.DataFrame) -> alt.Color:
    shown = [name for name in colours if name in rows[field]]
    scale = alt.Scale(domain=shown, range=[colours[name] for name in shown])
    return alt.Color(f"{field}:N", title=None, scale=scale)
