"""The basis and scenarios of an allowance: today's, and those that a close kept."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from lossbook.projections.allowance import Basis, Terms
from lossbook.scenarios.storage import as_plain, from_plain
from lossbook_pipeline.portfolio.basis import basis_of
from lossbook_pipeline.portfolio.outlooks import Outlooks
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse


def terms_of(warehouse: Warehouse, settings: Settings) -> Terms:
    outlooks = Outlooks.read(warehouse, settings)
    return Terms(outlooks.by_name, outlooks.weights, basis_of(settings))


def terms_as_facts(terms: Terms) -> dict[str, Any]:
    scenarios = {name: as_plain(outlook) for name, outlook in terms.outlooks.items()}
    return {"basis": asdict(terms.basis), "weights": dict(terms.weights), "scenarios": scenarios}


def terms_from_facts(facts: Mapping[str, Any]) -> Terms:
    basis = Basis(**facts["basis"] | {"stage_rule": tuple(facts["basis"]["stage_rule"])})
    outlooks = {name: from_plain(plain) for name, plain in facts["scenarios"].items()}
    return Terms(outlooks, facts["weights"], basis)
