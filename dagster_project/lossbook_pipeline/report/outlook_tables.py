"""Scenarios, the budget, capital, limits and concentrations as tables."""

import math

from lossbook_pipeline.portfolio.headline import WEIGHTED, BookFigures
from lossbook_pipeline.report.breakdowns import open_dimensions
from lossbook_pipeline.report.names import sector_name, title
from lossbook_pipeline.report.published import Published, Row
from lossbook_pipeline.report.tables import Kind, Table
from lossbook_pipeline.sections.planning import DIMENSIONS

_LARGEST, _MOST_LIMITS = 8, 30
_FLOWS = ("new_lending", "charge_offs", "recoveries", "provision")
_BUDGET = """
    with years as (select *, (quarter + 3) // 4 as year from results.budget where scenario = ?)
    select
        year, count(distinct quarter) as quarters,
        fsum(columns(['new_lending', 'charge_offs', 'recoveries', 'provision'])),
        fsum(columns(['allowance', 'closing_balance']))
            filter (where quarter in (select max(quarter) from years group by year))
    from years group by year order by year
"""
_LOWEST = """
    select
        scenario, sum(provision) filter (where quarter <= 9) as provisions,
        min(columns(['cet1_ratio_pct', 'leverage_ratio_pct', 'headroom_pct']))
    from results.capital_paths group by scenario order by headroom_pct desc, provisions, scenario
"""


def scenarios(run: Published) -> Table:
    """Of all books together."""
    names = {"stress_loss": "Loss in nine quarters", "ecl_lifetime": "Lifetime expected loss"}
    if run.shows("ifrs9"):
        names |= {"ecl_12m": "12-month ECL", "ifrs9_allowance": "IFRS 9 allowance"}
    columns: list[tuple[str, Kind]] = [("Scenario", "text"), ("Weight", "percent")]
    columns += [(each, "whole") for each in names.values()]
    table = Table("Scenarios", "What today's loans lose in each scenario", columns)
    books: list[BookFigures] = list(run.headline.figures.values())
    for case in books[0].reserves:
        own = [
            (run.rates.get(book.name, 1), each)
            for book in books
            for each in book.reserves
            if each.scenario == case.scenario
        ]
        sums = (math.fsum(rate * getattr(each, name) for rate, each in own) for name in names)
        at = table.add(title(case.scenario), f"{case.weight:.0%}" if case.weight else None, *sums)
        table.styles |= {at: "total"} if case.scenario == WEIGHTED else {}
    table.notes.append("These are before guarantees and judgement. The last row weighs the others.")
    return table


def budget(run: Published, scenario: str) -> Table:
    names = (
        "New lending",
        "Charge-offs",
        "Recoveries",
        "Provision",
        "Allowance at the end",
        "Loans at the end",
    )
    columns: list[tuple[str, Kind]] = [("Year ahead", "text"), *((n, "whole") for n in names)]
    heading = f"The budget, in the {scenario} scenario{'s' * (scenario == WEIGHTED)}"
    table = Table("Budget", heading, columns, spare=[1, 3, 6])
    rows = table.extend(
        [
            f"Year {row['year']}{', in part' * (row['quarters'] < 4)}",
            *(row[name] for name in (*_FLOWS, "allowance", "closing_balance")),
        ]
        for row in run.rows(_BUDGET, scenario)
    )
    if rows:
        table.rows[table.total("All", rows)][-2:] = [None, None]
    return table


def lowest_capital(run: Published) -> list[Row]:
    """The worst scenario comes last."""
    return run.rows(_LOWEST)


def capital(run: Published) -> Table:
    ratios: list[tuple[str, Kind]] = [
        ("Lowest CET1 ratio", "percent"),
        ("Lowest leverage ratio", "percent"),
    ]
    table = Table(
        "Capital",
        "Capital under stress",
        [
            ("Scenario", "text"),
            ("Provisions in nine quarters", "whole"),
            *ratios,
            ("Minimums", "text"),
        ],
        spare=[1],
    )
    for row in lowest_capital(run):
        lowest = row["cet1_ratio_pct"] / 100, row["leverage_ratio_pct"] / 100
        verdict = "NOT MET" if row["headroom_pct"] < 0 else "Met"
        table.add(title(row["scenario"]), row["provisions"], *lowest, verdict)
    for today in run.rows("from results.capital_position"):
        table.notes.append(
            f"From {today['source']}, the CET1 ratio is {today['cet1_ratio_pct']:.1f}% today, "
            f"against a minimum of {today['minimum_cet1_pct']:g}%. The leverage ratio is "
            f"{today['leverage_ratio_pct']:.1f}%, against {today['minimum_leverage_pct']:g}%."
        )
    for row in run.rows("from results.reverse_stress"):
        outcome = "reaches a minimum" if row["is_reached"] else "stays above both minimums"
        table.notes.append(
            f"A slump {row['depth']:.1f} times as deep as the severe scenario {outcome}."
        )
    return table


def limits(run: Published) -> Table:
    texts: list[tuple[str, Kind]] = [
        ("Limit on", "text"),
        ("Set by", "text"),
        ("Measured in", "text"),
    ]
    table = Table(
        "Limits",
        "Limits",
        [*texts, ("Now", "number"), ("Limit", "number"), ("Standing", "text")],
        spare=[1, 2],
    )
    shown = {"call_code", *_open_columns(run)}
    for row in run.rows(
        f"from results.limits order by is_breached desc, rowid limit {_MOST_LIMITS}"
    ):
        by = row["dimension"]
        whose = _bucket(row) if by in shown else f"A single {by.replace('_', ' ')}"
        setter = "The supervisors" if row["set_by"] == "supervisors" else "The lender"
        verdict = "OVER" if row["is_breached"] else "Within"
        table.add(whose, setter, title(row["measure"]), row["value"], row["most"], verdict)
    return table


def concentrations(run: Published) -> dict[str, Table]:
    """By column."""
    return {
        name: table for name in _open_columns(run) if len((table := largest(run, name)).rows) > 2
    }


def largest(run: Published, column: str, most: int = _LARGEST) -> Table:
    """The rest share a row, which is the whole book less those shown."""
    query = "from results.concentrations where dimension = ? order by exposure desc, bucket"
    rows, every = run.rows(query, column), run.rows(query, "program")
    figures = {
        "exposure": "Exposure",
        "loans_pct": "Of all exposure",
        **({"capital_pct": "Of capital"} if rows and rows[0]["capital_pct"] is not None else {}),
        "expected_loss": "Expected loss in a year",
        "tail_pct": "Of the tail",
    }
    columns: list[tuple[str, Kind]] = [(title(column), "text")]
    columns += [(label, "percent" if "_pct" in n else "whole") for n, label in figures.items()]
    table = Table(column, f"By {title(column).lower()}", columns, spare=[2, len(figures) - 1])

    def sums(some: list[Row]) -> list[float]:
        return [math.fsum(r[n] or 0 for r in some) / (100 if "_pct" in n else 1) for n in figures]

    pages = {each.program: each.page for each in run.segments} if column == "program" else {}
    shown = rows if len(rows) <= most + 1 else rows[:most]
    for row in shown:
        at = table.add(_bucket(row), *sums([row]))
        table.links |= {at: pages[row["bucket"]]} if row["bucket"] in pages else {}
    if rows[len(shown) :]:
        table.add("All others", *(a - b for a, b in zip(sums(every), sums(shown), strict=True)))
    if rows:
        table.styles[table.add("All", *sums(every))] = "total"
    return table


def _open_columns(run: Published) -> list[str]:
    kept = [d.column for d in open_dimensions(run) if d.column in run.settings.loans.keep_columns]
    return ["loan_type", "program", "sector", "state", *(n for n in kept if n not in DIMENSIONS)]


def _bucket(row: Row) -> str:
    by, name = row["dimension"], row["bucket"]
    is_own = by in ("loan_type", "program") or name == "not given"
    return sector_name(name) if by == "sector" else title(name) if is_own else str(name)
