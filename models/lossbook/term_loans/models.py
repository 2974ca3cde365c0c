"""A programme's fitted models."""

from dataclasses import dataclass, field

from lossbook.estimators import LogitFit
from lossbook.lgd import Downturn, LgdFit, TwoStageFit
from lossbook.lgd.combination import MeanFit
from lossbook.pd import BoostedFit, HazardFit
from lossbook.scenarios import Reversion
from lossbook.term_loans.arrears import Arrears
from lossbook.term_loans.maturity import RunOut
from lossbook.term_loans.terms import UsualTerms


@dataclass(frozen=True)
class LoanModels:
    """All that a forecast needs.

    `prepayment` is None where too few payoffs are dated. `live_share`, the chance that a loan in
    the risk set is still outstanding, is None where no repaid loan is left in that set.
    `mean_effects` is each feature's mean part of the log odds of default, in the last year.
    `resolution` is the `resolution_curve` of a programme that dates its defaults. `lgd` is of a
    charge-off, before `recovery_share` of it comes back, after `recovery_months` on average.
    `workout_months` run from a default to its charge-off. Older stored models lack them, and the
    oldest have no `arrears`.
    Where `default` is a combination, `members` has its parts. See `Forecaster` for
    `sampling_error`.
    """

    default: HazardFit | BoostedFit
    prepayment: HazardFit | None
    live_share: LogitFit | None
    lgd: LgdFit[LogitFit | TwoStageFit | MeanFit]
    downturn: Downturn | None
    economy: Reversion
    mean_effects: dict[str, float]
    same_year: LogitFit | None = None
    long_run_scale: float = 1.0
    macro_ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    arrears: Arrears | None = None
    run_out: RunOut | None = None
    usual_terms: UsualTerms = field(default_factory=UsualTerms)
    resolution: tuple[float, ...] | None = None
    recovery_share: float = 0.0
    members: dict[str, HazardFit] = field(default_factory=dict)
    sampling_error: float | None = None
    recovery_months: float = 0.0
    workout_months: float | None = None

    @property
    def scenario_weight(self) -> float:
        """A drifting member has no view of a scenario, so the others give its whole effect."""
        others = [name for name in self.members if not name.endswith("_drift")]
        return len(self.members) / len(others) if others else 1.0
