"""The allowance as tables: by segment, why it moved, judgement and past closes."""

import math
from collections import defaultdict

from lossbook_pipeline.closing.commitment_walk import STEP_LABELS as COMMITMENT_LABELS
from lossbook_pipeline.portfolio.booked import OF_THE_RUN, STEP_LABELS
from lossbook_pipeline.report.names import title
from lossbook_pipeline.report.published import WHOLE_BOOK, Published, Row, Segment
from lossbook_pipeline.report.tables import Kind, Table

Key = tuple[str, str]
_PAST_CLOSES = 3
_BOOKED = """
    select
        as_of_date, book, program, string_agg(method, ', ' order by method) as method,
        fsum(coalesce(amortised_cost, balance) * exchange_rate) as loans,
        fsum(columns(['modelled', 'individual', 'overlay', 'allowance']) * exchange_rate),
        fsum(coalesce(qualitative, 0) * exchange_rate) as qualitative
    from results.allowance group by all order by all
"""
_FLOWS = ("opening", "charge_offs", "recoveries", "provision", "closing")
_MEASURES = {
    "coverage": "Modelled lifetime loss over the balance",
    "net_charge_off_rate": "Net charge-offs a year, in the last three",
    "severe_loss": "Nine quarters' loss in the severe scenario",
}
_PEERS = """
    select book, program, min(peers_low) as low, max(peers_high) as high
    from results.benchmarks where measure = 'coverage' and peers_low is not null group by all
"""


def booked_by_date(run: Published) -> dict[object, dict[Key, Row]]:
    """Each close's segments by date, and then the run's own. Part of a book has no past."""
    found: dict[object, dict[Key, Row]] = defaultdict(dict)
    for row in run.rows(_BOOKED):
        day = row["as_of_date"]
        if day == run.booked.as_of or (day < run.booked.as_of and not run.is_partial):
            found[day][row["book"], row["program"]] = row
    return found


def flows(run: Published) -> dict[Key, Row]:
    """The roll-forward, which is in the lender's currency. What no file gives is None."""
    return {
        (row["book"], row["program"]): row
        for row in run.rows(f"from results.segment_roll_forward {OF_THE_RUN}")
        if row["opening"] is not None
    }


def period_start(moved: dict[Key, Row]) -> object:
    return next((row["since_date"] for row in moved.values()), None)


def coverage_of(rows: list[Row]) -> float | None:
    loans, allowance = (math.fsum(row[n] for row in rows) for n in ("loans", "allowance"))
    return allowance / loans if loans else None


def coverage(run: Published, most: int) -> Table:
    """Past `most` segments, the smallest share a row."""
    (*past, now), moved = booked_by_date(run).items(), flows(run)
    past, peers = (
        past[::-1][:_PAST_CLOSES],
        {(r["book"], r["program"]): r for r in run.rows(_PEERS)},
    )
    columns: list[tuple[str, Kind]] = [
        ("Segment", "text"),
        ("Loans", "whole"),
        ("Allowance", "whole"),
    ]
    columns += [("Provision", "whole")] * bool(moved)
    columns += [("Coverage", "percent"), *((f"In {day:%b %Y}", "percent") for day, _ in past)]
    columns += [("Peers' range", "percent")] * bool(peers)
    table = Table("Coverage", "Allowance by segment", columns)
    table.spare = [1, *[3] * bool(moved), *range(4 + bool(moved), 4 + bool(moved) + len(past))]

    def add(label: str, keys: list[Key], page: str, is_whole: bool = False) -> int:
        own = [now[1][key] for key in keys if key in now[1]]
        provided = [row["provision"] for key, row in moved.items() if is_whole or key in keys]
        known = [each for each in provided if each is not None]
        then = [[r for key, r in rows.items() if is_whole or key in keys] for _, rows in past]
        peer = peers.get(keys[0]) if len(keys) == 1 else None
        at = table.add(
            label,
            *(math.fsum(row[name] for row in own) for name in ("loans", "allowance")),
            *[math.fsum(known) if known else "not known"] * bool(moved),
            *map(coverage_of, [own, *then]),
            *[peer and f"{peer['low']:.1%} to {peer['high']:.1%}"] * bool(peers),
        )
        table.links[at] = page
        return at

    shown = run.segments if len(run.segments) <= most else run.segments[: most - 1]
    for each in shown:
        add(each.label, [each.key], each.page)
    if others := [each.key for each in run.segments[len(shown) :]]:
        add(f"{len(others)} smaller segments", others, WHOLE_BOOK)
    if gone := [key for key in moved if key not in now[1] and moved[key]["provision"]]:
        add("Segments with no loans left", gone, "allowance.html")
    table.styles[add("All loans", list(now[1]), WHOLE_BOOK, is_whole=True)] = "total"
    if past:
        table.notes.append("The dated columns are the coverage at past closes.")
    if peers:
        table.notes.append("Eight US lenders in ten have a coverage within the peers' range.")
    if unknown := [
        s.label for s in run.segments if moved.get(s.key, {}).get("provision", 0) is None
    ]:
        table.notes.append(
            f"The provision leaves out {', '.join(unknown)}: no file gives the charge-offs."
        )
    return table


def make_up(run: Published, segments: list[Segment]) -> Table:
    amounts = ("Loans", "Modelled", "Qualitative factors", "Overlays", "Assessments", "Allowance")
    columns: list[tuple[str, Kind]] = [("Segment", "text"), ("Reserved by", "text")]
    table = Table(
        "Make-up", "What the allowance is made of", columns + [(each, "cents") for each in amounts]
    )
    now = booked_by_date(run)[run.booked.as_of]
    for each in segments:
        row = now[each.key]
        overlays = row["overlay"] - row["individual"] - row["qualitative"]
        parts = row["modelled"], row["qualitative"], overlays, row["individual"], row["allowance"]
        table.links[table.add(each.label, title(row["method"]), row["loans"], *parts)] = each.page
    return _totalled(table)


def roll_forward(run: Published, segments: list[Segment]) -> Table:
    """With all the segments, it has those that have run off too."""
    names = ("Opening", "Less charge-offs", "Plus recoveries", "Plus provision", "Closing")
    table = Table(
        "Roll-forward", "Roll-forward", [("Segment", "text"), *((n, "cents") for n in names)]
    )
    moved, known = flows(run), {each.key: each for each in segments}
    table.title += f" since {start}" if (start := period_start(moved)) else ""
    gone = [key for key in moved if key not in known] if segments == run.segments else []
    for key in (each for each in [*known, *gone] if each in moved):
        at = table.add(
            known[key].label if key in known else title(key[1]),
            *(moved[key][name] for name in _FLOWS),
        )
        table.links |= {at: known[key].page} if key in known else {}
    if any(None in row for row in table.rows):
        table.notes.append(
            "A blank is a figure that no file gives, so the totals may not add across."
        )
    for row in run.rows(f"from results.roll_forward {OF_THE_RUN}") * (segments == run.segments):
        if borne := (row["borne_by_guarantors"] or 0) * run.rates.get(row["book"], 1):
            told = f"guarantors bear a further {borne:,.2f} of charge-offs."
            table.notes.append(f"{title(row['book'])}: {told}")
        table.notes += [f"{title(row['book'])}: {row['remark']}"] * bool(row["remark"])
    return _totalled(table)


def walk(run: Published) -> Table:
    return _steps(run, "allowance_walk", "Why the allowance moved", STEP_LABELS)


def commitments(run: Published) -> Table:
    table = _steps(run, "commitment_walk", "The reserve for undrawn commitments", COMMITMENT_LABELS)
    table.notes.append(
        "It is a liability, apart from the allowance. Its change is its own provision."
    )
    return table


def _steps(run: Published, name: str, heading: str, labels: dict[str, str]) -> Table:
    rows = run.rows(f"from results.{name} {OF_THE_RUN} order by rowid")
    amounts = {(row["step"], row["book"]): row["amount"] for row in rows}
    steps = {step: label for step, label in labels.items() if any(r["step"] == step for r in rows)}
    table = _by_book(run, heading, "Step", steps, amounts, "cents")
    table.styles = dict.fromkeys([0, len(steps) - 1], "total") if steps else {}
    return table


def sensitivities(run: Published) -> Table:
    rows = run.rows("from results.allowance_sensitivities order by book, kind desc, modelled")
    cases = {row["name"]: title(row["name"]) for row in rows}
    changes = {(row["name"], row["book"]): row["change"] for row in rows}
    table = _by_book(run, "If one assumption changed", "Case", cases, changes, "whole")
    table.notes.append(
        "The change in the modelled allowance if one scenario had all the weight, or if each LGD "
        "moved by a tenth of itself."
    )
    return table


def _by_book(
    run: Published,
    heading: str,
    first: str,
    labels: dict[str, str],
    amounts: dict[Key, float],
    kind: Kind,
) -> Table:
    books = list(dict.fromkeys(book for _, book in amounts))
    names = [*map(title, books), "All"] if books[1:] else ["Amount"]
    table = Table(heading, heading, [(first, "text"), *((name, kind) for name in names)])
    rows = table.extend(
        [label, *(amounts.get((key, book), 0.0) * run.rates.get(book, 1) for book in books)]
        for key, label in labels.items()
    )
    if books[1:]:
        table.across(rows, len(names), range(1, len(names)))
        table.spare = range(1, len(names))
    return table


def judgement(run: Published) -> Table:
    """Assessed loans share a row, since their ids and reasons are not to be passed round."""
    texts: list[tuple[str, Kind]] = [
        ("Adjustment", "text"),
        ("Reason", "prose"),
        ("Expires", "date"),
    ]
    table = Table("Judgement", "Judgement", [*texts, ("Adds", "cents")])
    query = f"""
        select *, kind in ('overlay', 'qualitative') as is_open from results.adjustments
        {OF_THE_RUN} order by rowid
    """
    groups: dict[tuple[object, ...], float] = defaultdict(float)
    rows = run.rows(query)
    count = sum(not each["is_open"] for each in rows)
    assessed = f"Loans assessed one by one: {count:,}", "Each loan has its own reason.", None
    for row in rows:
        name = row["name"]
        if row["kind"] == "qualitative":
            name = (
                f"{title(row['program'])}: {title(row['factor']).lower()}, scored {row['score']:g}"
            )
        key = (name, row["reason"], row["expires"]) if row["is_open"] else assessed
        groups[key] += row["amount"] * run.rates.get(row["book"], 1)
    table.extend([*key, amount] for key, amount in groups.items())
    return _totalled(table)


def past_closes(run: Published, segments: list[Segment]) -> Table:
    columns: list[tuple[str, Kind]] = [
        ("As of", "date"),
        ("Loans", "whole"),
        ("Allowance", "whole"),
    ]
    table = Table("Closes", "Over past closes", [*columns, ("Coverage", "percent")])
    keys, is_whole = {each.key for each in segments}, segments == run.segments
    for day, rows in booked_by_date(run).items():
        if own := [row for key, row in rows.items() if is_whole or key in keys]:
            sums = (math.fsum(row[name] for row in own) for name in ("loans", "allowance"))
            table.add(day, *sums, coverage_of(own))
    if len(table.rows) < 2:
        table.rows.clear()
    return table


def beside_peers(run: Published, segment: Segment) -> Table:
    figures: list[tuple[str, Kind]] = [(n, "percent") for n in ("Yours", "Low", "Usual", "High")]
    table = Table("Peers", "Beside US lenders", [("Measure", "text"), *figures])
    query = """
        from results.benchmarks where peers_median is not null and (book, program) = (?, ?)
        order by measure, loan_type
    """
    for row in run.rows(query, *segment.key):
        own = "not known" if row["own"] is None else row["own"]
        table.add(
            _MEASURES[row["measure"]], own, row["peers_low"], row["peers_median"], row["peers_high"]
        )
    table.notes.append(
        "One lender in ten is below the low figure, and one in ten is above the high one. The "
        "severe losses are those of the Federal Reserve's stress tests."
    )
    return table


def _totalled(table: Table) -> Table:
    if len(table.rows) > 1:
        table.total("All", range(len(table.rows)))
    return table
