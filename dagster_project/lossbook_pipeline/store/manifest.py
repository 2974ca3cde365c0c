"""What dbt's manifest says of its models, sources and tests."""

from collections.abc import Mapping
from typing import Any

Entry = Mapping[str, Any]


def entry_of(manifest: Entry, unique_id: str) -> Entry:
    entry: Entry = manifest["nodes"].get(unique_id) or manifest["sources"][unique_id]
    return entry


def is_stored(entry: Entry) -> bool:
    return entry["config"].get("materialized") not in ("test", "ephemeral")


def table_of(entry: Entry) -> str:
    return f"{entry['schema']}.{entry.get('alias') or entry['name']}"


def stored_parents(manifest: Entry, unique_id: str) -> list[str]:
    """An ephemeral model is never built, so its own parents stand for it."""
    parents: list[str] = []
    for parent in manifest["parent_map"][unique_id]:
        is_table = is_stored(entry_of(manifest, parent))
        parents += [parent] if is_table else stored_parents(manifest, parent)
    return list(dict.fromkeys(parents))


def parent_tables(manifest: Entry, unique_id: str) -> list[str]:
    return [table_of(entry_of(manifest, each)) for each in stored_parents(manifest, unique_id)]
