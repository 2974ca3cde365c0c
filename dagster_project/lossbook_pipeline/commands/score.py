"""`lossbook score` and `lossbook price`: other loans, by a workspace's models."""

import sys
from collections.abc import Callable
from pathlib import Path

from lossbook_pipeline.commands.outputs import check_output
from lossbook_pipeline.findings import SYNTHETIC_LABEL
from lossbook_pipeline.formatting import csv_text
from lossbook_pipeline.planning.prices import price_tape
from lossbook_pipeline.portfolio.scoring import Scores, score_tape
from lossbook_pipeline.workspace import Workspace, replacing


def score(tape: Path, root: Path, output: Path | None) -> None:
    _write(score_tape, tape, root, output)


def price(tape: Path, root: Path, output: Path | None) -> None:
    _write(price_tape, tape, root, output)


def _write(
    figures: Callable[[Workspace, Path], Scores], tape: Path, root: Path, output: Path | None
) -> None:
    workspace = Workspace.open(root)
    check_output("--output", output, root, tape)
    scores = figures(workspace, tape)
    if scores.is_synthetic:
        print(SYNTHETIC_LABEL, file=sys.stderr)
    for finding in scores.findings:
        print(f"{finding.severity.capitalize()}: {finding.message}", file=sys.stderr)
    if output is None:
        sys.stdout.write(csv_text(scores.rows))
        return
    with replacing(output) as file:
        if output.suffix == ".parquet":
            scores.rows.write_parquet(file)
        else:
            file.write_text(csv_text(scores.rows), encoding="utf-8")
