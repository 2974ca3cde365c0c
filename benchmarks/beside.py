"""Whole runs beside those of any commit, on the same inputs; and then a what-if.

    python benchmarks/beside.py COMMIT WORKSPACE [TURNS]

Each run has a new copy of the workspace's inputs and settings, and the two versions take turns.
Give two turns or more, since the first compiles. It also lists the marts and results that differ,
which shows that a move of code has changed no number. Linux only.
"""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import duckdb
from end_to_end import CHECKOUT, approve, measure, source_of

WHAT_IFS = {
    "an overlay": '[[overlays]]\nname = "What if"\nreason = "A benchmark"\namount = 1000000\n',
    "scenario weights": "[scenarios.weights]\nbaseline = 0.5\ndownside = 0.5\n",
}
_SHARED_COLUMNS = """
    select schema_name || '.' || table_name as name, string_agg(
        format(if(data_type = 'DOUBLE', 'printf(''%.9g'', "{}")', '"{}"'), column_name), ', '
    )
    from (
        select schema_name, table_name, column_name, data_type from duckdb_columns()
        where schema_name in ('marts', 'results') and column_name not similar to '.*_hash|settings'
        group by all having count(*) = 2
    )
    group by name order by name
"""


def copy_of(workspace: Path, folder: Path) -> Path:
    shutil.copytree(workspace / "inputs", folder / "inputs")
    if (workspace / "lossbook.toml").exists():
        shutil.copyfile(workspace / "lossbook.toml", folder / "lossbook.toml")
    return folder


def what_ifs(workspace: Path, whole: float) -> None:
    approve(workspace)
    measure(workspace, [])
    for name, text in WHAT_IFS.items():
        with (workspace / "lossbook.toml").open("a") as settings:
            settings.write(f"\n{text}")
        print(f"Changing {name}: {measure(workspace, []) / whole:.2f} of a whole run")


def differences(then: Path, now: Path) -> Iterator[str]:
    """In the columns that both have, to nine digits."""
    with duckdb.connect() as both:
        both.execute(f"attach '{then}' as old (read_only); attach '{now}' as new (read_only)")
        for table, columns in both.execute(_SHARED_COLUMNS).fetchall():
            old, new = (f"select {columns} from {side}.{table}" for side in ("old", "new"))
            apart = f"({old} except all {new}) union all ({new} except all {old})"
            if count := both.execute(f"select count(*) from ({apart})").fetchall()[0][0]:
                yield f"{table}: {count:,} rows are in one alone"


def main(commit: str, workspace: Path, turns: int) -> None:
    with tempfile.TemporaryDirectory() as folder, source_of(commit) as earlier:
        copies = {earlier: Path(folder, "then"), CHECKOUT: Path(folder, "now")}
        times: dict[Path, list[float]] = {source: [] for source in copies}
        for _ in range(turns):
            for source, copy in copies.items():
                shutil.rmtree(copy, ignore_errors=True)
                times[source].append(measure(copy_of(workspace, copy), [], source))
        before, now = map(min, times.values())
        print(f"The whole run: {now:.0f} s against {before:.0f} s at {commit}, {now / before:.2f}")
        found = differences(*(copy / "warehouse.duckdb" for copy in copies.values()))
        print("\n".join(found) or "The marts and results are the same.")
        what_ifs(copy, now)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 1)
