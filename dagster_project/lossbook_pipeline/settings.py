"""lossbook.toml. docs/reference/settings.md describes every setting."""

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin
from zoneinfo import available_timezones

from pydantic import (
    BaseModel,
    Field,
    ValidationError,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails

from lossbook_pipeline.errors import UserError, did_you_mean
from lossbook_pipeline.readers.files.encoding import encoding_of
from lossbook_pipeline.registry import books
from lossbook_pipeline.sections.closing import (
    AccountSettings,
    ControlSettings,
    OpeningSettings,
    Overlay,
    QualitativeSettings,
)
from lossbook_pipeline.sections.planning import (
    DIMENSIONS,
    BudgetSettings,
    CapitalSettings,
    Limit,
    PricingSettings,
)
from lossbook_pipeline.setting_types import (
    ExposureClass,
    Labels,
    Level,
    LoanType,
    Months,
    Percent,
    Rating,
    Ratings,
    Section,
    Share,
)

if TYPE_CHECKING:
    from lossbook_pipeline.books.banks import BankSettings
    from lossbook_pipeline.books.cards import CardSettings
    from lossbook_pipeline.books.facilities import FacilitySettings
    from lossbook_pipeline.books.loans.settings import (
        ArrearsSettings,
        LgdSettings,
        LoanSettings,
        PdSettings,
    )

SETTINGS_FILE = "lossbook.toml"
Prepayment = Annotated[float, Field(ge=0, lt=100)]
LookBack = Annotated[float, Field(ge=0.25, le=100)]
RatingClass = Literal["pass", "watch", "special_mention", "substandard", "doubtful"]


class InputSettings(Section):
    date_order: Literal["month_first", "day_first", "year_first"] | None = None
    date_epoch: Literal["excel", "excel_1904", "sas", "stata", "unix"] | None = None
    date_formats: Labels = ()
    decimal_mark: Literal[".", ","] | None = None
    encoding: str | None = None
    exchange_rates: dict[str, Annotated[float, Field(gt=0)]] = {}
    max_unreadable_share: float = Field(0.02, ge=0, le=1)

    @field_validator("date_formats")
    @classmethod
    def _are_formats(cls, formats: tuple[str, ...]) -> tuple[str, ...]:
        for each in formats:
            parts = "".join(sorted(re.findall("%(.?)", each.replace("%%", "")), key=str.lower))
            if not re.fullmatch("([bB]d?|d?m|j|q)[yY]", parts) or each.endswith("%"):
                raise ValueError(
                    "Write each with %Y or %y for the year, and %q for the quarter, %j for the day "
                    'of the year, or %m, %b or %B for the month and any %d, such as "y%yq%q"'
                )
        return formats

    @field_validator("exchange_rates")
    @classmethod
    def _in_capitals(cls, rates: dict[str, float]) -> dict[str, float]:
        return {code.upper(): rate for code, rate in rates.items()}

    @field_validator("encoding")
    @classmethod
    def _is_a_codec(cls, name: str | None) -> str | None:
        try:
            if name is not None:
                "text".encode(name)
        except (LookupError, ValueError):
            raise ValueError(
                'Give a name that Python knows, such as "cp1251", "cp1250", "gbk" or "shift_jis"'
            ) from None
        return name


class MacroSettings(Section):
    extra_series: tuple[str, ...] = ()
    publication_lag_months: dict[str, Months] = {}
    carry_forward_months: dict[str, Months] = {}
    reversion_years: int = Field(6, ge=1, le=30)


class ValidationSettings(Section):
    cuts: int = Field(6, ge=1, le=50)
    test_years: int = Field(3, ge=1, le=50)
    backtest_years: int = Field(20, ge=1, le=100)
    suspicious_auc: float = Field(0.8, gt=0.5, le=1)
    seed: int = Field(1, ge=0, lt=2**31)
    max_loans: int = Field(250_000, ge=1000)


class ChallengerSettings(Section):
    skip: tuple[str, ...] = ()


class ScenarioSettings(Section):
    forecast_years: int = Field(3, ge=1, le=10)
    weights: dict[str, Share] | None = None

    @field_validator("weights")
    @classmethod
    def _add_up(cls, weights: dict[str, float] | None) -> dict[str, float] | None:
        if weights and abs(sum(weights.values()) - 1) > 1e-6:
            raise ValueError(f"They add up to {sum(weights.values()):g}; make that 1")
        return weights


class ReserveSettings(Section):
    stage_2_pd_ratio: float = Field(2.0, ge=1)
    stage_2_pd_rise: Share = 0.01
    cure_months: int = Field(6, ge=0, le=120)
    exposure_class: ExposureClass = "corporate"
    exposure_classes: dict[str, ExposureClass] = {}
    sme_sales_limit: float = Field(50e6, gt=0)


class PeerSettings(Section):
    industry: Literal["us", "inputs", "none"] = "us"
    loan_types: dict[str, LoanType] = {}
    rssd_id: int | None = Field(None, gt=0)
    borrow_cycle: bool = False


class RatingSettings(Section):
    classes: dict[RatingClass, Ratings] = {}
    pd_pct: dict[Rating, Percent] = {}
    lgd: dict[Rating, Share] = {}

    @field_validator("classes")
    @classmethod
    def _are_apart(cls, classes: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        listed = [rating.upper() for each in classes.values() for rating in each]
        for rating in (each for each in listed if listed.count(each) > 1):
            raise ValueError(f"The rating {rating} is listed twice. Give it one class")
        return classes


class RemainingLifeSettings(Section):
    programs: Labels = ()
    source: Literal["auto", "own", "peers"] = "auto"
    loss_rate_pct: Percent | None = None
    loss_rates_pct: dict[str, Percent] = {}
    prepayment_pct: Prepayment = 0.0
    prepayments_pct: dict[str, Prepayment] = {}
    look_back_years: LookBack | None = None
    look_backs_years: dict[str, LookBack] = {}
    lgd: float = Field(0.45, gt=0, le=1)


class AllowanceSettings(Section):
    standard: Literal["cecl", "ifrs9"] = "cecl"
    discounted: bool | None = None
    workout_months: float | None = Field(None, ge=0, le=120)
    guarantees: Literal["auto", "before", "after"] = "auto"
    accrued_interest: bool | None = None
    models: Literal["latest", "refit"] | int = "latest"

    @field_validator("models", mode="before")
    @classmethod
    def _is_a_version(cls, value: Any) -> Any:
        if not (type(value) is int and value > 0) and value not in ("latest", "refit"):
            raise ValueError('It should be "latest", "refit", or the number of an approved version')
        return value


class SimulationSettings(Section):
    correlation: Literal["estimated", "basel"] | float = "estimated"
    sector: str = "naics_sector"
    degrees_of_freedom: Annotated[float, Field(gt=2)] | None = None
    lgd: Literal["drawn", "fixed", "empirical"] = "drawn"
    lgd_correlation: Share | None = None
    book_correlation: Share = 1.0
    tranches: tuple[tuple[Share, Share], ...] = ((0, 0.05), (0.05, 0.15), (0.15, 1))
    discount_rate_pct: float = Field(3.0, ge=0, le=100)
    extra_levels: tuple[Level, ...] = ()
    contribution_level: Level = 0.99
    importance_sampling: bool = True
    small_loans: Literal["auto", "exact", "moments"] = "auto"
    paths: int = Field(50_000, ge=10_000, le=100_000_000)
    seed: int = Field(1, ge=0, lt=2**63)

    @field_validator("correlation", mode="before")
    @classmethod
    def _is_a_correlation(cls, value: Any) -> Any:
        is_number = type(value) in (int, float) and 0 <= value < 1
        if not is_number and value not in ("estimated", "basel"):
            raise ValueError('It should be "estimated", "basel", or a number from 0 to below 1')
        return value

    @field_validator("tranches")
    @classmethod
    def _ascend(cls, tranches: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if any(attachment >= detachment for attachment, detachment in tranches):
            raise ValueError("Write each as [attachment, detachment], the lower share first")
        return tuple(dict.fromkeys(tranches))

    @field_validator("lgd_correlation")
    @classmethod
    def _has_a_tie(cls, value: float | None, known: ValidationInfo) -> float | None:
        if value and (known.data.get("lgd") == "fixed" or known.data.get("correlation") == 0):
            raise ValueError("It needs a drawn or empirical lgd, and a correlation above 0")
        return value


class AutomationSettings(Section):
    schedule: str = "0 6 1 * *"
    refit_schedule: str = "0 6 15 1,4,7,10 *"
    timezone: str = "UTC"
    watch_inputs: bool = True
    quiet_seconds: int = Field(60, ge=1, le=86_400)

    @field_validator("schedule", "refit_schedule")
    @classmethod
    def _is_cron(cls, text: str) -> str:
        if text and not re.fullmatch(r"([\w*/,#-]+ +){4}[\w*/,#-]+", text):
            raise ValueError('Give the five fields of cron, such as "0 6 1 * *", or "" for none')
        return text

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        if name != "UTC" and name not in (known := available_timezones()):
            raise ValueError(
                did_you_mean(name, known).strip(" ?") or 'Give one such as "America/New_York"'
            )
        return name


class ComputeSettings(Section):
    scheduler_address: Annotated[str, Field(min_length=1)] | None = None
    worker_wait_seconds: int = Field(120, ge=1)
    database_memory_gb: float | None = Field(None, ge=0.25)


class ReportSettings(Section):
    show: tuple[Literal["ifrs9", "irb", "tranches"], ...] = ()
    most_loans: int = Field(20_000, ge=0, le=200_000)


class _Shared(Section):
    inputs: InputSettings = InputSettings()
    macro: MacroSettings = MacroSettings()
    validation: ValidationSettings = ValidationSettings()
    challengers: ChallengerSettings = ChallengerSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    reserves: ReserveSettings = ReserveSettings()
    peers: PeerSettings = PeerSettings()
    ratings: RatingSettings = RatingSettings()
    remaining_life: RemainingLifeSettings = RemainingLifeSettings()
    allowance: AllowanceSettings = AllowanceSettings()
    overlays: tuple[Overlay, ...] = ()
    qualitative: QualitativeSettings = QualitativeSettings()
    accounts: AccountSettings = AccountSettings()
    opening: OpeningSettings = OpeningSettings()
    controls: ControlSettings = ControlSettings()
    budget: BudgetSettings = BudgetSettings()
    capital: CapitalSettings = CapitalSettings()
    limits: tuple[Limit, ...] = ()
    pricing: PricingSettings = PricingSettings()
    simulation: SimulationSettings = SimulationSettings()
    report: ReportSettings = ReportSettings()
    automation: AutomationSettings = AutomationSettings()
    compute: ComputeSettings = ComputeSettings()

    if TYPE_CHECKING:
        # Only so that their types are checked. Each book's own sections are added below.
        loans: LoanSettings = LoanSettings()
        pd: PdSettings = PdSettings()
        lgd: LgdSettings = LgdSettings()
        arrears: ArrearsSettings = ArrearsSettings()
        facilities: FacilitySettings = FacilitySettings()
        cards: CardSettings = CardSettings()
        banks: BankSettings = BankSettings()

    @model_validator(mode="after")
    def _limits_have_columns(self) -> "_Shared":
        known = (*DIMENSIONS, *self.loans.keep_columns)
        for number, each in enumerate(self.limits, 1):
            if each.by not in known:
                raise ValueError(
                    f"[[limits]] number {number}: by is {each.by}. Use one of {', '.join(known)}, "
                    "or name that column in keep_columns under [loans]"
                )
        return self

    @model_validator(mode="after")
    def _overlays_are_sound(self) -> "_Shared":
        names = [each.name for each in self.overlays]
        for name in (each for each in names if names.count(each) > 1):
            raise ValueError(f"Two [[overlays]] have the name {name!r}. Give each its own")
        for number, each in enumerate(self.overlays, 1):
            place, kept = f"[[overlays]] number {number}", self.loans.keep_columns
            for name in (own for own in each.kept if own not in kept):
                hint = did_you_mean(name, [*Overlay.model_fields, *kept]).rstrip("?")
                other = " To choose loans by that column, name it in keep_columns under [loans]"
                raise ValueError(f"{place}: {name} is not a setting.{hint or other}")
            if [each.amount, each.rate, each.multiplier].count(None) != 2:
                raise ValueError(f"{place}: Give it exactly one of amount, rate and multiplier")
        return self

    @model_validator(mode="after")
    def _sector_is_loaded(self) -> "_Shared":
        if self.simulation.sector not in ("naics_sector", *self.loans.extra_features):
            raise ValueError(
                f"[simulation] sector is {self.simulation.sector!r}. "
                "Name it in extra_features under [loans] too"
            )
        return self


if TYPE_CHECKING:
    Settings = _Shared
else:
    _OF_BOOKS = {name: (kind, kind()) for book in books() for name, kind in book.settings.items()}
    Settings = create_model("Settings", __base__=_Shared, __module__=__name__, **_OF_BOOKS)

# The others say when and where a run happens, and change no figure.
RESULT_SECTIONS = tuple(
    name for name in Settings.model_fields if name not in ("automation", "compute")
)


def sections_json(settings: Settings, sections: Iterable[str] = RESULT_SECTIONS) -> str:
    return json.dumps({name: _plain(getattr(settings, name)) for name in sections})


def _plain(section: Any) -> Any:
    is_list = isinstance(section, tuple)
    return [*map(_plain, section)] if is_list else section.model_dump(mode="json")


def stated_defaults(section: BaseModel) -> list[str]:
    """The settings that are written out at their usual value. Readers then assume nothing."""
    names = []
    for name in sorted(section.model_fields_set):
        if isinstance(value := getattr(section, name), BaseModel):
            names += [f"{name}.{each}" for each in stated_defaults(value)]
        elif value == type(section).model_fields[name].default:
            names.append(name)
    return names


def changed_settings(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Each section.name of `old` that has another value in `new`. Both are of `sections_json`."""
    return [
        f"{section}.{name}" if name else section
        for section, values in old.items()
        for name, value in (values.items() if isinstance(values, dict) else [("", values)])
        if value != (new[section][name] if name else new[section])
    ]


def load_settings(folder: Path) -> Settings:
    """The settings in `folder`, or the defaults where it has no settings file."""
    path = folder / SETTINGS_FILE
    if not path.is_file():
        for other in folder.iterdir() if folder.is_dir() else ():
            if other.name.lower() in (SETTINGS_FILE, f"{SETTINGS_FILE}.txt"):
                raise UserError(f"{other} would be passed over. Rename it {SETTINGS_FILE}.")
        return Settings()
    if (encoding := encoding_of(content := path.read_bytes())) is None:
        raise UserError(f"{path}: its encoding is not known. Save it as UTF-8.")
    text = content.decode(encoding)
    try:
        return Settings.model_validate(tomllib.loads("\n".join(text.splitlines())))
    except tomllib.TOMLDecodeError as error:
        raise UserError(
            f'{path}: {error}. Write each setting as name = value, with text in "quotes".'
        ) from None
    except ValidationError as error:
        raise UserError("\n".join(f"{path}: {_explain(each)}" for each in error.errors())) from None


def _explain(error: ErrorDetails) -> str:
    message = error["msg"].removeprefix("Value error, ")
    if not error["loc"]:
        return f"{message}."
    if error["loc"][0] in ("overlays", "limits"):
        return _explain_listed(error, message)
    *sections, name = (part for part in error["loc"] if isinstance(part, str) and part != "[key]")
    place = f"[{'.'.join(sections)}] {name}" if sections else name
    if error["type"] == "missing":
        return f"{place} is missing. Add it."
    if isinstance(error["input"], dict) and error["type"] == "value_error" and not sections:
        return f"[{name}]: {message}."
    if error["type"] != "extra_forbidden":
        problem = message.replace("Input should", "It should").replace("tuple", "[list]")
        return f"{place} is {error['input']!r}. {problem}."
    section: Any = Settings
    for key in sections:
        is_named = get_origin(section) is dict
        section = get_args(section)[1] if is_named else section.model_fields[key].annotation
    known = section.model_fields
    homes = [key for key, value in Settings() if name in getattr(type(value), "model_fields", ())]
    if homes:
        return f"{place} is not a setting. Move it under [{'] or ['.join(homes)}]."
    return (
        f"{place} is not a setting.{did_you_mean(name, known) or ' Use ' + ', '.join(known) + '.'}"
    )


def _explain_listed(error: ErrorDetails, message: str) -> str:
    table, *within = map(str, error["loc"])
    if not within:
        return f"Head each {table[:-1]} with [[{table}]], in double brackets."
    position, *names = within
    place = f"[[{table}]] number {int(position) + 1}"
    if error["type"] == "extra_forbidden":
        return f"{place}: {names[0]} is not a setting. Use {', '.join(Limit.model_fields)}."
    if not names:
        return f"{place}: {message}."
    if error["type"] == "missing":
        return f"{place} has no {names[0]}. Add one."
    return f"{place}: {names[0]} is {error['input']!r}. {message.replace('Input s', 'It s')}."
