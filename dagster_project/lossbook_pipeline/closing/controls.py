"""Who prepared and reviewed a record, and what the lender's own controls ask of it."""

import getpass
from contextlib import suppress
from dataclasses import dataclass

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.sections.closing import ControlSettings
from lossbook_pipeline.settings import SETTINGS_FILE


@dataclass(frozen=True)
class Names:
    preparer: str | None = None
    reviewer: str | None = None

    def facts(self, controls: ControlSettings) -> dict[str, str | None]:
        """With no name, the preparer is whoever is logged in."""
        preparer, reviewer = (" ".join((n or "").split()) for n in (self.preparer, self.reviewer))
        is_two = preparer and reviewer and _letters(preparer) != _letters(reviewer)
        if controls.require_reviewer and not is_two:
            raise UserError(
                f"{SETTINGS_FILE} has require_reviewer under [controls], so this needs two "
                "different names. Give --preparer NAME and --reviewer NAME."
            )
        with suppress(KeyError, OSError):
            preparer = preparer or getpass.getuser()
        return {"preparer": preparer or None, "reviewer": reviewer or None}


NO_NAMES = Names()


def _letters(name: str) -> list[str]:
    """Ann Lee, ANN LEE and "Lee, Ann" are one person."""
    return sorted("".join(c if c.isalnum() else " " for c in name.casefold()).split())
