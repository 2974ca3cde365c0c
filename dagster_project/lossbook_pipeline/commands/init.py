"""`lossbook init`."""

import shlex
from pathlib import Path

from lossbook_pipeline.settings import SETTINGS_FILE
from lossbook_pipeline.workspace import PACKAGE


def init(root: Path, with_sample: bool = False) -> None:
    """Write the settings file and the input templates. A file that exists is left as it is."""
    if with_sample:
        _write_sample(root)
        return
    templates = PACKAGE / "templates"
    for source in [templates / SETTINGS_FILE, *sorted((templates / "inputs").iterdir())]:
        target = root / source.relative_to(templates)
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists():
            print(f"Kept  {target}")
        else:
            target.write_bytes(source.read_bytes())
            print(f"Wrote {target}")
    folder = shlex.quote(str(root))
    print(
        f"\nPut your books and any macro files in {root / 'inputs'}. Then:\n"
        f"  lossbook fetch {folder}    # downloads unemployment and house prices from FRED\n"
        f"  lossbook run {folder}"
    )


def _write_sample(root: Path) -> None:
    from lossbook_pipeline.sample import write_serviced_loans

    write_serviced_loans(root)
    print(f"Wrote a SYNTHETIC book with quarterly reports to 2024-12-31 in {root / 'inputs'}")
