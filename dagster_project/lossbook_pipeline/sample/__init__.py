"""Synthetic inputs: the practice book, and books with the papers' sizes and planted parameters."""

from pathlib import Path

from lossbook_pipeline.errors import UserError
from lossbook_pipeline.readers.files.archives import find_files
from lossbook_pipeline.sample.banks import BANKS, SyntheticBanks
from lossbook_pipeline.sample.cards import synthetic_cards
from lossbook_pipeline.sample.economy import Economy
from lossbook_pipeline.sample.facilities import DEFAULTS, PropertyMarket, synthetic_facilities
from lossbook_pipeline.sample.loans import synthetic_loans
from lossbook_pipeline.sample.serviced_loans import ServicedLoans
from lossbook_pipeline.settings import SETTINGS_FILE
from lossbook_pipeline.workspace import Workspace

LOANS_FILE, MACRO_FILE = "synthetic_loans.csv", "synthetic_macro.csv"
FACILITIES_FILE, CORPORATE_FILE = "synthetic_facilities.csv", "synthetic_corporate_facilities.csv"
CARDS_FILE, MARKET_FILE = "synthetic_cards.csv", "synthetic_property_market.csv"
BANKS_FILE, EVENTS_FILE = "synthetic_banks.csv", "synthetic_bank_events.csv"
SERVICED_FILE, HISTORY_FILE = "synthetic_serviced_loans.csv", "synthetic_loan_history.csv"
BANK_MARKETS_FILE = "synthetic_bank_markets.csv"
_FILES = (
    *(LOANS_FILE, MACRO_FILE, FACILITIES_FILE, CORPORATE_FILE, CARDS_FILE, MARKET_FILE),
    *(BANKS_FILE, EVENTS_FILE, BANK_MARKETS_FILE, SERVICED_FILE, HISTORY_FILE),
)

SETTINGS = """\
# Settings of synthetic books. `lossbook init` writes a file with every setting.
[loans]
extra_features = ["credit_grade"]

[cards]
lgd = 0.8
extra_features = ["income"]
"""


def check_demo_folder(root: Path) -> None:
    workspace = Workspace(root)
    present = find_files(workspace.inputs) if workspace.inputs.exists() else []
    others = [p for p in present if p.name not in _FILES and p.name[0] != "."]
    if others or (workspace.warehouse.exists() and not present):
        raise UserError(
            f"{root} holds {(others or [workspace.warehouse])[0]}, which is not the demo's. "
            "Give the synthetic data a folder of its own, as in `lossbook demo DIR`."
        )


def write_planted_books(
    root: Path,
    loans: int = 20_000,
    seed: int = 1,
    facility_defaults: int = DEFAULTS,
    accounts: int = 3_000,
    banks: int = BANKS,
    *,
    with_history: bool = False,
) -> None:
    """Make `root` a workspace of synthetic inputs. One that holds other inputs is refused.

    `with_history` adds a second programme of term loans, which has a quarterly history.
    """
    check_demo_folder(root)
    workspace = Workspace(root)
    workspace.inputs.mkdir(parents=True, exist_ok=True)
    economy = Economy.draw(seed)
    economy.long_table().write_csv(workspace.inputs / MACRO_FILE)
    synthetic_loans(economy, loans, seed).write_csv(workspace.inputs / LOANS_FILE)
    if with_history:
        _write_serviced(workspace, economy, seed)
    if facility_defaults:
        market = PropertyMarket.draw(seed)
        market.long_table().write_csv(workspace.inputs / MARKET_FILE)
        construction = synthetic_facilities(market, seed, facility_defaults)
        construction.write_csv(workspace.inputs / FACILITIES_FILE)
        corporate = synthetic_facilities(market, seed, facility_defaults // 10, is_corporate=True)
        corporate.write_csv(workspace.inputs / CORPORATE_FILE)
    if accounts:
        synthetic_cards(economy, accounts, seed).write_csv(workspace.inputs / CARDS_FILE)
    if banks:
        drawn = SyntheticBanks.draw(seed, banks)
        drawn.reports.write_csv(workspace.inputs / BANKS_FILE)
        drawn.events.write_csv(workspace.inputs / EVENTS_FILE)
        drawn.markets.write_csv(workspace.inputs / BANK_MARKETS_FILE)
    if not (root / SETTINGS_FILE).exists():
        (root / SETTINGS_FILE).write_text(SETTINGS)


def write_serviced_loans(root: Path, seed: int = 1) -> None:
    """The practice book: loans with a quarterly history, and their economy."""
    check_demo_folder(root)
    workspace, economy = Workspace(root), Economy.draw(seed)
    workspace.inputs.mkdir(parents=True, exist_ok=True)
    economy.long_table().write_csv(workspace.inputs / MACRO_FILE)
    _write_serviced(workspace, economy, seed)


def _write_serviced(workspace: Workspace, economy: Economy, seed: int) -> None:
    serviced = ServicedLoans.draw(economy, seed)
    serviced.tape.write_csv(workspace.inputs / SERVICED_FILE)
    serviced.history.write_csv(workspace.inputs / HISTORY_FILE)
