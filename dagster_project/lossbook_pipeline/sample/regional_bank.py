"""The demo: a synthetic bank in four states, as its files stood at any quarter's end in 2024."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from lossbook_pipeline import sample
from lossbook_pipeline.errors import UserError
from lossbook_pipeline.sample.banks import SyntheticBanks
from lossbook_pipeline.sample.cards import synthetic_cards
from lossbook_pipeline.sample.economy import Economy
from lossbook_pipeline.sample.facilities import Lenders, PropertyMarket, synthetic_facilities
from lossbook_pipeline.sample.loans import AS_OF, synthetic_loans
from lossbook_pipeline.sample.serviced_loans import Product, ServicedLoans
from lossbook_pipeline.settings import SETTINGS_FILE
from lossbook_pipeline.workspace import Workspace

CLOSES = (date(2024, 3, 31), date(2024, 6, 30), date(2024, 9, 30))
SMALL_BUSINESS = "Small business"
_STATES = ("OH", "OH", "OH", "MI", "MI", "IL", "IL", "MN")
_BUSINESS = Product(states=_STATES, guaranteed_share=0, cure=0.75, regrading=0.004, line_share=0)
_PROPERTY = replace(
    _BUSINESS,
    balloon_share=0.8,
    terms=(0, 84, 180),
    amortisations=(0, 300, 180),
    loan_to_value=(0.55, 0.8),
    rates=(4, 6),
    misses=(-8.4, 0.35),
    forced_sale=0.42,
)
_CONSUMER = replace(_BUSINESS, balloon_share=0, cure=1.0)
# By their codes in the call report.
_PRODUCTS = {
    "1E2": replace(
        _PROPERTY, program="Investor property", prefix="P", loans=1_500, log_amount=(13.7, 0.8)
    ),
    "1E1": replace(
        _PROPERTY,
        program="Owner-occupied property",
        prefix="O",
        loans=450,
        log_amount=(14.0, 0.7),
    ),
    "1D": replace(
        _PROPERTY,
        program="Multifamily",
        prefix="M",
        loans=240,
        log_amount=(14.4, 0.6),
        misses=(-9.2, 0.3),
    ),
    "1B": replace(
        _PROPERTY,
        program="Farmland",
        prefix="F",
        loans=60,
        log_amount=(13.2, 0.6),
        misses=(-9.5, 0.1),
    ),
    "4A": replace(
        _BUSINESS,
        program="Commercial and industrial",
        prefix="C",
        loans=2_800,
        log_amount=(13.7, 0.9),
        line_share=0.5,
        balloon_share=0,
        terms=(36, 0, 84),
        amortisations=(0, 0, 84),
        rates=(4.5, 7),
        misses=(-8.2, 0.25),
        forced_sale=0.3,
        charge_offs=(5, 0.25),
        depreciation=0.05,
    ),
    "1C2A": replace(
        _CONSUMER,
        program="Home mortgages",
        prefix="H",
        loans=1_800,
        log_amount=(12.9, 0.5),
        terms=(0, 0, 360),
        amortisations=(0, 0, 360),
        rates=(3, 5),
        misses=(-7.7, 0.3),
        forced_sale=0.5,
    ),
    "1C1": replace(
        _CONSUMER,
        program="Home equity lines",
        prefix="E",
        loans=500,
        log_amount=(12.0, 0.5),
        line_share=1,
        terms=(120, 0, 0),
        rates=(5.5, 7.5),
        misses=(-7.6, 0.25),
        forced_sale=0.15,
    ),
    "6C": replace(
        _CONSUMER,
        program="Car loans",
        prefix="A",
        loans=2_500,
        log_amount=(10.5, 0.35),
        terms=(0, 0, 72),
        amortisations=(0, 0, 72),
        loan_to_value=(0.8, 1.1),
        rates=(4.5, 7.5),
        misses=(-7.7, 0.15),
        prepayment=0.012,
        forced_sale=0.5,
        charge_offs=(3, 0.6),
        depreciation=0.15,
    ),
}
_COLLATERAL = {"4A": "equipment", "6C": "vehicle"}
_RATED = ("1E2", "1E1", "1D", "1B", "4A")
_SECTORS = ("238210", "332710", "423830", "445110", "484121", "541330", "621111", "722511")
_OWN_SECTORS = {"1E2": "531120", "1D": "531110", "1B": "111150"}
_BUILDERS = Lenders(
    banks=1,
    counties=("17031", "26163", "27053", "39049"),
    least_size=110_000,
    size_spread=0.45,
    default=-5.2,
    lines=60,
    has_outlier=False,
)
# A real bank's capital and loans worsen for a year or two before it fails.
_BUILD_UP_MONTHS = (14, 30)
_SETTINGS = """\
# The settings of a synthetic bank. `lossbook init` writes a file with every setting.
[loans]
extra_features = ["credit_grade"]
keep_columns = ["channel"]

[ratings]
classes = {pass = [1, 2, 3], watch = [4], special_mention = [5]}

[peers.loan_types]
"Small business" = "commercial_and_industrial"

[cards]
lgd = 0.8
extra_features = ["income"]

[validation]
cuts = 3
backtest_years = 6

[qualitative.scores."Investor property"]
collateral = {score = 4, reason = "Most offices were last appraised over two years ago"}
concentrations = {score = 3, reason = "It is the bank's largest portfolio"}

[qualitative.scores."Owner-occupied property"]
collateral = {score = 3, reason = "Most buildings were last appraised when the loan was made"}
economy = {score = 2, reason = "Factory orders in the region have fallen for three quarters"}

[qualitative.scores."Commercial and industrial"]
economy = {score = 2, reason = "Factory orders in the region have fallen for three quarters"}
nature_and_volume = {score = 2, reason = "Half of the loans are lines with no repayments"}

[qualitative.scores.Multifamily]
nature_and_volume = {score = 4, reason = "The bank's own record has almost no losses to learn from"}
external_factors = {score = 4, reason = "Many new flats come to the market next year"}

[accounts]
allowance = 1490
provision = 5600
commitment_reserve = 2490
commitment_provision = 5610
"""
_LAST_QUARTER = """
[capital]
common_equity = 250_000_000
assets = 2_500_000_000
income_before_provisions = 38_000_000
dividends = 9_000_000

[[limits]]
by = "borrower"
capital_pct = 10

[[limits]]
by = "state"
loans_pct = 45

[report]
show = ["tranches"]

[[overlays]]
name = "Plant closure"
reason = "A large employer in Michigan closes in the spring, which the arrears do not yet show"
program = ["Home mortgages", "Car loans"]
state = "MI"
rate = 0.002
expires = 2025-06-30
"""
# These bear only on the tail, which a close does not keep.
_QUICK = "\n[simulation]\npaths = 10000\n"


@dataclass(frozen=True, eq=False)
class RegionalBank:
    """`files` are the lender's own and its economy's, by name."""

    files: dict[str, pl.DataFrame]
    peers: SyntheticBanks

    @classmethod
    def draw(cls, seed: int = 1) -> "RegionalBank":
        economy, market = Economy.draw(seed), PropertyMarket.draw(seed)
        drawn = [_serviced(economy, 100 * seed + at, each) for at, each in enumerate(_PRODUCTS)]
        small = synthetic_loans(economy, 3_000, seed, 10.8, _STATES).with_columns(
            program=pl.lit(SMALL_BUSINESS), call_code=pl.lit("4A"), channel=pl.lit("Branch")
        )
        files = {
            sample.MACRO_FILE: economy.long_table(),
            sample.MARKET_FILE: market.long_table(),
            sample.LOANS_FILE: small.drop("true_pd_1y"),
            sample.SERVICED_FILE: pl.concat((each.tape for each in drawn), how="diagonal_relaxed"),
            sample.HISTORY_FILE: pl.concat(
                (each.history for each in drawn), how="diagonal_relaxed"
            ),
            sample.FACILITIES_FILE: synthetic_facilities(market, seed, 110, lenders=_BUILDERS),
            sample.CARDS_FILE: synthetic_cards(
                economy, 3_000, seed, distress=-6.0, states=_STATES
            ).drop("true_is_default"),
        }
        return cls(files, SyntheticBanks.draw(seed, build_up=_BUILD_UP_MONTHS))

    @staticmethod
    def check_folder(root: Path) -> None:
        """Another synthetic book's closes would not be this bank's."""
        sample.check_demo_folder(root)
        settings = root / SETTINGS_FILE
        is_own = settings.exists() and settings.read_bytes().startswith(_SETTINGS[:35].encode())
        if not is_own and any(Workspace(root).inputs.glob("[!.]*")):
            raise UserError(
                f"{root} holds other synthetic books, such as an earlier demo's. Delete it, or "
                "give the demo a folder of its own, as in `lossbook demo DIR`."
            )

    def write(self, root: Path, day: date = AS_OF) -> None:
        """The peers, capital and an overlay come with the last quarter, whose settings stay."""
        inputs, files = Workspace(root).inputs, dict(self.files)
        inputs.mkdir(parents=True, exist_ok=True)
        if day == AS_OF:
            files[sample.BANKS_FILE], files[sample.EVENTS_FILE] = (
                self.peers.reports,
                self.peers.events,
            )
            files[sample.BANK_MARKETS_FILE] = self.peers.markets
            if not (root / SETTINGS_FILE).exists():
                (root / SETTINGS_FILE).write_text(_SETTINGS + _LAST_QUARTER)
        else:
            # The term loans are wound back by their as_of_date.
            for name, column in (
                (sample.FACILITIES_FILE, "ReportDate"),
                (sample.CARDS_FILE, "month"),
            ):
                files[name] = files[name].filter(pl.col(column) <= day)
            settings = _SETTINGS.replace("[loans]\n", f"[loans]\nas_of_date = {day}\n")
            (root / SETTINGS_FILE).write_text(settings + _QUICK)
        for name, rows in files.items():
            (inputs / name).write_text(rows.write_csv(), encoding="utf-8")


def _serviced(economy: Economy, seed: int, code: str) -> ServicedLoans:
    """With what a core system says of each loan.

    Businesses are rated, and may have several loans. Their appraisals are not in the system.
    """
    product, random = _PRODUCTS[code], np.random.default_rng([seed, 12])
    drawn, count = ServicedLoans.draw(economy, seed, product), product.loans
    tape = drawn.tape.drop("guaranteed_amount").with_columns(
        call_code=pl.lit(code),
        collateral_type=pl.lit(_COLLATERAL.get(code, "real estate")),
        channel=random.choice(["Branch", "Broker", "Online"], count, p=[0.7, 0.2, 0.1]),
    )
    if code not in _RATED:
        return ServicedLoans(tape, drawn.history.drop("risk_rating"))
    sectors = [_OWN_SECTORS[code]] if code in _OWN_SECTORS else list(_SECTORS)
    borrowers = [f"SYNTHETIC-B{each:04}" for each in random.integers(0, 2_500, count)]
    tape = tape.with_columns(
        naics_code=random.choice(sectors, count), borrower_id=pl.Series(borrowers)
    )
    return ServicedLoans(tape, drawn.history.drop("collateral_value"))
