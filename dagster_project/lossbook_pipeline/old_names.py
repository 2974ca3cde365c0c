"""Keeps each module that has moved importable by the name that it had in a release."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# From the old name to the modules that now hold what it defined.
MOVED = {
    "assets": "",
    "assets.banks": "books.banks.modelling",
    "assets.challengers": "orchestration.assets.challengers",
    "assets.dbt": "orchestration.assets.dbt",
    "assets.inputs": "orchestration.assets.inputs",
    "assets.panels": "books.panels.lending",
    "assets.published": "orchestration.assets.outputs",
    "assets.tables": "orchestration.assets.tables",
    "assets.term_loans": "books.loans.modelling",
    "commands.run": "commands.demo",
    "automation": "orchestration.automation",
    "books": "books.loans books.facilities books.cards portfolio.headline",
    "cluster": "orchestration.cluster",
    "dagster_home": "orchestration.dagster_home",
    "dbt_plan": "store.dbt_plan",
    "dbt_project": "store.dbt_project",
    "dbt_worker": "store.dbt_worker",
    "event_log": "orchestration.event_log",
    "fingerprints": "store.fingerprints",
    "graph": "orchestration.graph",
    "headline": "portfolio.headline",
    "history": "store.history",
    "jobs": "orchestration.jobs",
    "ledger": "store.ledger",
    "lineage": "store.lineage",
    "partitions": "orchestration.partitions",
    "publish": "store.swap",
    "published": "store.published",
    "raw_tables": "store.raw_tables",
    "readers.bank_files": "books.banks.files",
    "readers.banks": "books.banks.reader",
    "readers.call_reports": "books.banks.call_reports",
    "readers.cards": "books.cards.reader",
    "readers.facilities": "books.facilities.reader",
    "readers.loan_rows": "books.loans.rows readers.own_columns",
    "readers.loan_tape": "books.loans.tape",
    "readers.panel_files": "books.panels.files",
    "readers.releases": "books.loans.releases",
    "readers.sba": "books.loans.sba",
    "readers.statuses": "books.loans.statuses",
    "report.bank_charts": "books.banks.charts",
    "report.bank_section": "books.banks.section",
    "report.history_charts": "books.loans.history_charts",
    "report.loss_charts": "books.loans.model_charts",
    "report.model_charts": "books.loans.model_charts",
    "report.panel_charts": "books.panels.charts books.facilities.charts books.cards.section",
    "report.panel_sections": "books.panels.section",
    "resources": "orchestration.resources",
    "results": "",
    "results.backtest": "portfolio.backtest",
    "results.bank_backtest": "books.banks.backtest",
    "results.bank_findings": "books.banks.findings",
    "results.bank_panel": "books.banks.panel",
    "results.banks": "books.banks.models",
    "results.cards": "books.cards.models",
    "results.challengers": "books.loans.challengers modelling.challengers",
    "results.evaluation": "modelling.evaluation books.loans.validation",
    "results.facilities": "books.facilities.models",
    "results.loan_books": "books.loans.programmes",
    "results.loan_findings": "books.loans.findings",
    "results.loan_models": "books.loans.models",
    "results.loan_validation": "books.loans.validation",
    "results.outlooks": "portfolio.outlooks",
    "results.panel_books": "books.panels.loading books.facilities.loading books.cards.loading",
    "results.panel_findings": "books.panels.findings",
    "results.panel_results": "books.panels.results",
    "results.portfolio_risk": "portfolio.simulation",
    "results.reserves": "portfolio.reserves",
    "results.risk_tables": "portfolio.risk_tables",
    "results.scenario_files": "portfolio.scenario_files",
    "results.sql_score": "books.loans.sql_score",
    "results.whole_bank": "portfolio.whole_bank",
    "reuse": "store.reuse",
    "scoring": "portfolio.scoring",
    "settings": "books.loans.settings books.loans books.facilities books.cards books.banks",
    "sql_text": "store.sql_text",
    "warehouse": "store.warehouse",
}


def forwarded(old: str, name: str) -> Any:
    """What the old module had by that name. One that is still there makes this its __getattr__."""
    for new in MOVED[old].split() if not name.startswith("__") else ():
        module = import_module(f"{__package__}.{new}")
        if name in vars(module):
            return vars(module)[name]
    raise AttributeError(f"{__package__}.{old} has no {name}; see docs/compatibility.md")


class _OldNames(MetaPathFinder, Loader):
    """It is asked last, so only for a module that is not there."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, old = fullname.partition(".")
        is_moved = package == __package__ and old in MOVED
        return ModuleSpec(fullname, self, is_package=not MOVED[old]) if is_moved else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.partition(".")[2]
        vars(module)["__getattr__"] = lambda name: forwarded(old, name)


def install() -> None:
    sys.meta_path.append(_OldNames())
