"""Which dbt models and tests are out of date.

A raw table's version is a hash of its rows, and a model gets a new one each time that it is built.
A node is up to date if it last succeeded on its parents' present versions.
"""

import uuid
from collections.abc import Collection, Iterable
from graphlib import TopologicalSorter

from lossbook_pipeline.store.dbt_project import BuildFolder, NodeResult
from lossbook_pipeline.store.fingerprints import digest
from lossbook_pipeline.store.manifest import stored_parents, table_of
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import read_state, write_state

_STATE = "dbt.state.json"


def marts_version(folder: BuildFolder) -> str:
    """It changes as soon as any model is due, and again when that has been built."""
    return digest(read_state(folder.path / _STATE))


class DbtPlan:
    """`order` has the chosen nodes, parents first, and `due` those that must run."""

    def __init__(
        self, folder: BuildFolder, warehouse: Warehouse, chosen: Collection[str], options: object
    ) -> None:
        self._path, manifest = folder.path / _STATE, folder.manifest
        self._state = read_state(self._path)
        self._parents = {node: stored_parents(manifest, node) for node in manifest["parent_map"]}
        everything = TopologicalSorter(self._parents).static_order()
        self.order = [node for node in everything if node in chosen]
        self._versions = {node: version for node, (version, _) in self._state.items()}
        for source in {parent for node in chosen for parent in self._parents[node]}:
            if entry := manifest["sources"].get(source):
                self._versions[source] = warehouse.rows_hash(table_of(entry))

        self.due: dict[str, list[str]] = {}
        tables = warehouse.tables()
        for node in self.order:
            entry = manifest["nodes"][node]
            stamp = digest([options, {p: self._versions.get(p) for p in self._parents[node]}])
            is_model = entry["resource_type"] == "model"
            is_lost = is_model and table_of(entry) not in tables
            if is_lost or self._state.get(node, [None, None])[1] != stamp:
                self._versions[node] = uuid.uuid4().hex
                self.due[node] = [self._versions[node], stamp]
                self._state.pop(node, None)
        write_state(self._path, self._state)

    def record(self, results: Iterable[NodeResult]) -> None:
        self._state |= {
            each.unique_id: self.due[each.unique_id] for each in results if each.is_good
        }
        write_state(self._path, self._state)
