"""Write knowledge.json. docs/methods/industry.md lists the files that the folder must hold.

python -m lossbook.industry.estimation FOLDER
"""

import json
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed

from lossbook.industry.estimation import traits as undated
from lossbook.industry.estimation.dated import estimate, projected
from lossbook.industry.estimation.sources import Sources
from lossbook.industry.knowledge import SHIPPED, Traits
from lossbook.industry.loans import is_on_property
from lossbook.scenarios import Outlook

FIRST_YEAR = 1995


def settled_traits(data: Sources) -> dict[str, Traits]:
    """With the LGD that a usual pool on property has in a normal year."""
    found = undated.traits(data)
    for name, each in found.items():
        if is_on_property(each):
            ahead = projected(estimate(data, name, each, FIRST_YEAR), {}, Outlook())
            lgd = ahead.expected_losses[:4].sum() / (ahead.pd * ahead.ead)[:4].sum()
            found[name] = replace(each, lgd=float(lgd))
    return found


def of_year(data: Sources, traits: dict[str, Traits], year: int) -> dict[str, Any]:
    found = {name: asdict(estimate(data, name, each, year)) for name, each in traits.items()}
    apart = ("loan_type", "year", "traits")
    return {name: {k: v for k, v in own.items() if k not in apart} for name, own in found.items()}


def rounded(value: Any) -> Any:
    return json.loads(json.dumps(value), parse_float=lambda text: float(f"{float(text):.4g}"))


def main(folder: Path) -> None:
    data = Sources(folder)
    traits, last = settled_traits(data), data.economies[0]["quarter_end"][-1].year
    years = range(FIRST_YEAR, last + 1)
    dated = Parallel(n_jobs=-1)(delayed(of_year)(Sources(folder), traits, year) for year in years)
    parts: dict[str, dict[Any, Any]] = {
        "undated": {name: asdict(each) for name, each in traits.items()},
        "dated": dict(zip(years, dated, strict=True)),
    }
    # One line for each type or year keeps a change readable.
    lines = {
        part: ",\n".join(f'"{name}": {json.dumps(rounded(own))}' for name, own in entries.items())
        for part, entries in parts.items()
    }
    text = ",\n".join(f'"{part}": {{\n{own}\n}}' for part, own in lines.items())
    SHIPPED.write_text(f"{{\n{text}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
