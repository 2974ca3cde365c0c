"""An approved version's document, for a validator to sign. Its figures are the record's."""

from pathlib import Path

import polars as pl

from lossbook_pipeline.closing.evidence import FIGURES
from lossbook_pipeline.closing.records import Record
from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.pack import methods_in_words as words
from lossbook_pipeline.pack import model_tests
from lossbook_pipeline.pack.allowance_tables import money
from lossbook_pipeline.pack.document import Document
from lossbook_pipeline.pack.evidence_tables import MEASURES, credibility, shares, texts
from lossbook_pipeline.portfolio.basis import basis_in_words
from lossbook_pipeline.portfolio.headline import SEVERE, WEIGHTED
from lossbook_pipeline.report.tables import Kind, Table, in_words
from lossbook_pipeline.settings import Settings

_NOT_KEPT = "The record of this version does not hold this, since an earlier release approved it."
_MOST_FILES = 25


def document_name(version: Record) -> str:
    return f"model_document_version_{version.facts['version']}.docx"


def write_model_document(path: Path, version: Record) -> None:
    facts = version.facts
    title = f"Credit loss models, version {facts['version']}"
    document = Document(title, SYNTHETIC_LABEL * facts["is_synthetic"])
    settings = Settings.model_validate(facts["settings"])
    document.table(_cover(version, settings))
    sections = {
        "Purpose": _purpose,
        "Data": _data,
        "Method": _method,
        "Assumptions": _assumptions,
        "What was borrowed from the industry": _borrowed,
        "Tests against simple rivals": model_tests.rivals,
        "Past reserves": model_tests.past_reserves,
        "Sensitivities": _sensitivities,
        "Limits": _limits,
        "Sign-off": _signatures,
    }
    for number, (heading, write) in enumerate(sections.items(), 1):
        document.heading(f"{number}. {heading}")
        write(document, version)
    model_tests.coefficients(document, version)
    document.save(path)


def _table(*columns: tuple[str, Kind]) -> Table:
    return Table("", "", columns)


def _cover(version: Record, settings: Settings) -> Table:
    facts, table = version.facts, _table(*texts("This version", ""))
    table.extend(
        {
            "Fitted on data to": facts["as_of_date"],
            "Approved": f"{facts['written_at'][:16]} UTC",
            "Grounds": facts["note"],
            "Basis": basis_in_words(settings),
            "Record": f"{version.name}, by Lossbook {facts['lossbook_version']}",
            "Seal": facts["seal"],
        }.items()
    )
    return table


def _purpose(document: Document, version: Record) -> None:
    document.text(words.PURPOSE)
    if not version.has(FIGURES):
        return
    table = _table(
        *texts("Programme", "Method"),
        ("Loans", "count"),
        *money("Principal", "Modelled allowance"),
        *shares("Of principal"),
    )
    figures = version.table(FIGURES).filter(scenario=WEIGHTED)[
        "program", "method", "lines", "balance", "modelled"
    ]
    rows = table.extend((name, in_words(how), *rest) for name, how, *rest in figures.rows())
    table.ratio([*rows, table.total("Total", rows)], 5, 4, 3)
    table.notes.append(
        f"These are the live loans on {version.as_of}, before expected recoveries on loans "
        "already written off."
    )
    document.table(table)


def _data(document: Document, version: Record) -> None:
    document.text("The lender's own record is this:")
    table = _table(
        *texts("Programme", "Type of loan"),
        ("Years", "number"),
        ("Charge-offs", "count"),
        *shares("Net loss a year"),
    )
    rates = version.table("loss_rates")["program", "loan_type", "years", "charge_offs", "own_rate"]
    table.extend((name, in_words(kind), *rest) for name, kind, *rest in rates.rows())
    document.table(table)
    document.text("It was read from these files. A hash shows whether a file is the same one.")
    files = (
        version.table("input_files").to_dicts()
        if version.has("input_files")
        else version.facts["inputs"]
    )
    used = sorted(
        (row for row in files if row["status"] == "used"), key=lambda row: -row.get("rows_kept", 0)
    )
    table = _table(
        *texts("File"), ("Rows used", "count"), ("Left out", "count"), *texts("SHA-256 begins")
    )
    table.extend(
        (row["file_name"], row.get("rows_kept"), row.get("rows_excluded"), row["sha256"][:12])
        for row in used[:_MOST_FILES]
    )
    table.notes += [f"The record lists {len(used) - _MOST_FILES} more."] * (len(used) > _MOST_FILES)
    document.table(table)


def _method(document: Document, version: Record) -> None:
    document.text(words.COMMON)
    figures = version.table(FIGURES) if version.has(FIGURES) else pl.DataFrame()
    used = {method for own in version.facts["methods"].values() for method in own}
    for method, text in words.METHODS.items():
        if method in used:
            names = sorted(set(figures.filter(method=method)["program"])) if figures.height else []
            document.heading(in_words(method) + (f": {', '.join(names)}" if names else ""), 2)
            document.text(text)


def _assumptions(document: Document, version: Record) -> None:
    settings = Settings.model_validate(version.facts["settings"])
    loans, triggers = settings.loans, settings.loans.default_triggers
    causes = {
        "days_past_due": f"{loans.default_days_past_due} days past due",
        "nonaccrual": "non-accrual",
        "rating": f"a rating of {' or '.join(loans.default_ratings)}" * bool(loans.default_ratings),
    }
    stated = version.facts["settings"].get("macro", {}).get("reversion_years")
    points = [
        "A term loan defaults at the first of: "
        f"{', '.join(filter(None, map(causes.get, triggers)))}, a workout or a charge-off.",
        "A loan's life ends at its contractual maturity, or when it is repaid early. Renewals "
        "are new loans.",
        f"After a scenario's end, the economy returns to its long-run means over {stated} years.",
        f"{loans.undrawn_conversion:.0%} of an open line's undrawn part is drawn by a default, and "
        f"{loans.commitment_conversion:.0%} of an approved loan is funded.",
        f"A loan with no interest rate is taken to bear {loans.assumed_interest_rate_pct:g}%.",
    ]
    points += [
        f"The rating {k} has a stated yearly PD of {v:g}%."
        for k, v in settings.ratings.pd_pct.items()
    ]
    points += [
        f"The rating {k} has a stated LGD of {v:.0%}." for k, v in settings.ratings.lgd.items()
    ]
    document.points(points)
    if not version.has("scenario_years"):
        return
    table = _table(
        *texts("Scenario"),
        *shares(
            "Weight",
            *(f"Unemployment in {n}" for n in ("a year", "two years")),
            *(f"House prices in {n}" for n in ("a year", "two years")),
        ),
    )
    for (name,), own in version.table("scenario_years").group_by("scenario", maintain_order=True):
        years = {row["years_ahead"]: row for row in own.to_dicts()}
        paths = [
            years.get(n, {}).get(x)
            for x in ("unemployment_pct", "house_price_change_pct")
            for n in (1, 2)
        ]
        table.add(in_words(str(name)), own["weight"][0], *(each and each / 100 for each in paths))
    table.notes.append(
        "House prices are the change from today. Each close takes that day's economy and scenarios."
    )
    document.table(table)


def _borrowed(document: Document, version: Record) -> None:
    if not version.has("credibility"):
        document.text("Nothing was borrowed." if version.has(FIGURES) else _NOT_KEPT)
        return
    rows, source = version.table("credibility"), version.facts["settings"]["peers"]["industry"]
    whose = (
        "the peers in the inputs"
        if source == "inputs"
        else f"US lenders, as known at the end of {rows['industry_year'][0]}"
    )
    document.text(
        f"Every programme starts from the losses of {whose}. The table gives the weight of the "
        "lender's own record in each part of the estimate."
    )
    document.table(credibility(rows))
    if not version.has("benchmarks"):
        return
    table = _table(
        *texts("Programme"), *shares("This lender", "Peers: low", "Peers: usual", "Peers: high")
    )
    booked = version.table(FIGURES).filter(scenario=WEIGHTED)
    coverage = booked.select("program", own=pl.col("modelled") / pl.col("balance"))
    peers = version.table("benchmarks").update(
        coverage.with_columns(measure=pl.lit("coverage")), ["program", "measure"]
    )
    peers = peers.fill_nan(None).drop_nulls(["own", "peers_median"])
    for measure, heading in MEASURES.items():
        if (own := peers.filter(measure=measure)).height:
            table.heading(heading)
            table.extend(own["program", "own", "peers_low", "peers_median", "peers_high"].rows())
    table.notes.append(
        "One lender in ten is below the low figure, and one in ten is above the high one."
    )
    document.table(table)


def _sensitivities(document: Document, version: Record) -> None:
    if not version.has(FIGURES):
        document.text(_NOT_KEPT)
        return
    figures = version.table(FIGURES)
    document.text(
        "This is the modelled allowance if one scenario had all the weight. A tenth more on "
        "every PD or LGD adds about a tenth to each."
    )
    sums = (
        figures.group_by("scenario", maintain_order=True).agg(pl.sum("modelled")).sort("modelled")
    )
    booked = sums.filter(scenario=WEIGHTED)["modelled"][0]
    table = _table(
        *texts("Scenario"), *money("Modelled allowance", "Change"), *shares("Change, in percent")
    )
    table.extend(
        (in_words(name), own, own - booked, own / booked - 1 if booked else None)
        for name, own in sums.rows()
    )
    document.table(table)
    table = _table(
        *texts("Programme"), *money("Weighted", "Severe"), ("Severe over weighted", "number")
    )
    rows = table.extend(
        figures.pivot("scenario", index="program", values="modelled")[
            "program", WEIGHTED, SEVERE
        ].rows()
    )
    table.ratio([*rows, table.total("Total", rows)], 3, 2, 1)
    document.table(table)


def _limits(document: Document, version: Record) -> None:
    document.points(words.LIMITS)
    document.heading("The run's warnings", 2)
    if warnings := version.facts["warnings"]:
        document.points(warnings)
    else:
        document.text("It had none.")


def _signatures(document: Document, version: Record) -> None:
    table = _table(*texts("Role", "Name", "Signature", "Date"))
    table.extend(
        (in_words(role), version.facts.get(role), " " * 36, " " * 14)
        for role in ("preparer", "reviewer", "validator")
    )
    document.table(table, row_height=32)
