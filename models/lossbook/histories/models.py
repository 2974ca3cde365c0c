"""A history's fitted models, and their storage as JSON. Loading them runs no code from it."""

import json
from dataclasses import dataclass

from pydantic import TypeAdapter

from lossbook.histories.covariates import MACRO
from lossbook.histories.losses import Losses
from lossbook.histories.moves import Moves
from lossbook.lgd import Downturn
from lossbook.scenarios import Reversion

# The yearly models are stored in the same table, with formats from 1. A version of Lossbook that
# knows those alone finds this number too high, and says that it needs upgrading.
FORMAT_VERSION = 102
_KIND = "history"


@dataclass(frozen=True)
class HistoryModels:
    """All that a forecast needs. A period is `step` months.

    `cures_to` has the share of cures that return to each state. A loan defaults owing what it did
    `months_unpaid` earlier. Without `losses`, a default loses its whole balance.
    """

    step: int
    moves: Moves
    cures_to: tuple[float, ...]
    months_unpaid: int
    economy: Reversion
    losses: Losses | None = None
    downturn: Downturn | None = None
    lgd_concentration: float | None = None
    long_run_scale: float = 1.0
    sampling_error: float | None = None

    @property
    def has_cures(self) -> bool:
        return self.losses is not None and bool(
            self.losses.cured_share or self.moves.states.holidays
        )

    def macro_ranges(self) -> dict[str, tuple[float, float]]:
        """Each macro value that has an effect, with the range that it was fitted on."""
        fits = [(self.losses.covariates, x) for x in self.losses.slopes()] if self.losses else []
        fits += [(self.moves.covariates, slopes) for slopes in self.moves.slopes()]
        return {
            each.name: (each.low, each.high)
            for covariates, slopes in fits
            for each, slope in zip(covariates.stretches, slopes, strict=False)
            if slope and each.name in MACRO
        }


_MODELS = TypeAdapter(HistoryModels)


def models_to_json(models: HistoryModels) -> str:
    stored = _MODELS.dump_python(models)
    return json.dumps({"format_version": FORMAT_VERSION, "kind": _KIND, "models": stored})


def is_of_history(text: str) -> bool:
    """Whether stored models are these, and not a tape's yearly ones."""
    return bool(json.loads(text).get("kind") == _KIND)


def models_from_json(text: str) -> HistoryModels:
    stored = json.loads(text)
    if (version := stored["format_version"]) > FORMAT_VERSION:
        raise ValueError(
            f"these models of a history have format {version}, which is newer than this "
            f"Lossbook's {FORMAT_VERSION}. Upgrade Lossbook"
        )
    if version == 101:
        # Its unconfirmed holidays were guessed from the date, and not stated by the lender.
        states = stored["models"]["moves"]["states"]
        states["holidays"] = [each for each in states["holidays"] if each["is_confirmed"]]
    return _MODELS.validate_python(stored["models"])
