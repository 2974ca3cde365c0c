"""Which settings read a lender's own file: those of its pattern, or else those under [loans]."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

from lossbook_pipeline.books.loans.settings import FileSettings, HowWritten
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.settings import SETTINGS_FILE, Settings

_SHARED = ("interest_rate_unit", "balances", "deferred_fees", "losses")


@dataclass(frozen=True, eq=False)
class Mapping:
    """`table` is where its settings stand in lossbook.toml."""

    written: FileSettings
    table: str
    features: tuple[str, ...]
    labels: tuple[str, ...]
    kept: tuple[str, ...]

    def place(self, table: str = "") -> str:
        """Such as [loans.statuses] in lossbook.toml."""
        return f"[{self.table}{f'.{table}' if table else ''}] in {SETTINGS_FILE}"


def mapping_for(name: str, settings: Settings) -> Mapping:
    patterns = [pattern for pattern in settings.loans.files if matches(pattern, name)]
    if len(patterns) > 1:
        raise UserError(
            f"{name}: the patterns {' and '.join(patterns)} under [loans.files] in {SETTINGS_FILE} "
            "both match it. Change one."
        )
    return mapping_of(next(iter(patterns), None), settings)


def mapping_of(pattern: str | None, settings: Settings) -> Mapping:
    """A pattern's headers are its own. In all else it adds to what is under [loans]."""
    loans = settings.loans
    values = {name: getattr(loans, name) for name in HowWritten.model_fields}
    if own := loans.files.get(pattern or ""):
        values = {
            **dict(own),
            **{name: getattr(own, name) or values[name] for name in _SHARED},
            **{name: values[name] | getattr(own, name) for name in ("statuses", "entry_types")},
        }
    table = f'loans.files."{pattern}"' if own else "loans"
    features = loans.extra_features, loans.categorical_features
    return Mapping(FileSettings.model_construct(**values), table, *features, loans.keep_columns)


def matches(pattern: str, name: str) -> bool:
    """In any folder and case. An archive's or a workbook's pattern covers all that it holds."""
    wanted = pattern.lower().replace("[", "[[]")
    ends = (wanted, f"{wanted}/*", f"{wanted} [[]*")
    return any(fnmatchcase(f"/{name.lower()}", f"*/{each}") for each in ends)
