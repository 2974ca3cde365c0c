"""The slow models of every book. Their results stay for as long as the inputs and settings do."""

from collections import defaultdict

from lossbook_pipeline.findings import Finding
from lossbook_pipeline.modelling.parts import Challengers, Tables, modelling_of
from lossbook_pipeline.modelling.refit import fit_stamp, still_holds
from lossbook_pipeline.registry import books
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

RUNS = "challenger_runs"


def of_every_book() -> list[Challengers]:
    return [each for book in books() if (each := modelling_of(book).challengers)]


def store_challengers(warehouse: Warehouse, settings: Settings) -> None:
    tables: Tables = defaultdict(list)
    findings: list[Finding] = []
    for challengers in of_every_book():
        found, notes = challengers.run(warehouse, settings)
        findings += notes
        for name, rows in found.items():
            tables[name] += rows
    tables[RUNS] = [fit_stamp(warehouse, settings)]
    _store(warehouse, tables, findings)


def drop_outdated_challengers(warehouse: Warehouse, settings: Settings) -> None:
    if not still_holds(warehouse, settings, f"results.{RUNS}"):
        _store(warehouse, defaultdict(list), [])


def _store(warehouse: Warehouse, tables: Tables, findings: list[Finding]) -> None:
    # The stamp goes first and comes back last, so that a killed step leaves nothing that counts.
    warehouse.replace(f"results.{RUNS}", [])
    warehouse.record("challengers", findings)
    names = [name for each in of_every_book() for name in (*each.shares, *each.tables)]
    for name in dict.fromkeys([*names, RUNS]):
        warehouse.replace(f"results.{name}", tables[name], is_challenger=True)
