"""The papers' simulations: Bykov et al., section 5, and Bereket et al., section 6."""

from collections.abc import Iterator
from dataclasses import asdict, astuple, dataclass

import numpy as np
import polars as pl

from lossbook.arrays import Floats, column
from lossbook.portfolio import Dependence, LossDistribution, Pool, RandomLgd, simulate_pool
from lossbook.portfolio.presets import (
    PAPER_LEVELS,
    PAPER_TRANCHES,
    PRESETS,
    bootstrapped_var,
    one_uniform,
)
from lossbook.term_loans.papers.loss import out_of_fold_pd
from lossbook.term_loans.papers.sample import PaperSample, split
from lossbook.term_loans.papers.trials import Trials


@dataclass(frozen=True, eq=False)
class Experiment:
    name: str
    horizon_months: int
    loans: int
    distribution: LossDistribution

    def measures(self) -> pl.DataFrame:
        """The pool's measures as shares of its exposure, and those of the papers' two tranches."""
        result = self.distribution
        resampled = [
            ("mean_bootstrapped_var", level, *astuple(bootstrapped_var(result, level)))
            for level in PAPER_LEVELS
        ]
        curve = result.curve()
        of_pool = pl.concat(
            [
                pl.DataFrame({"measure": ["expected_loss"], "value": [result.expected_loss]}),
                curve,
                pl.DataFrame(resampled, curve.schema, orient="row"),
            ],
            how="diagonal",
        ).with_columns(pl.col("value", "ci_low", "ci_high") / result.exposure)
        tranches = pl.DataFrame([asdict(result.tranche(each)) for each in PAPER_TRANCHES]).unpivot(
            ["expected_loss", "hit_probability"],
            index=["attachment", "detachment"],
            variable_name="measure",
        )
        return pl.concat([of_pool, tranches], how="diagonal").with_columns(
            experiment=pl.lit(self.name), horizon_months=self.horizon_months, loans=self.loans
        )


def experiments(sample: PaperSample, default: Trials, loss: Trials) -> Iterator[Experiment]:
    """Those whose models are among the trials' fits."""
    if "fractional_logit_pd" in loss.fits:
        yield from _bykov(sample, loss)
    if "logit_hazard" in default.fits and sample.held_out.height:
        yield from _bereket(sample, default, loss)


def _bykov(sample: PaperSample, loss: Trials) -> Iterator[Experiment]:
    """First-year defaults are too few to classify, so they are a fixed share of five years'."""
    loans = sample.periods(sample.at_approval).join(
        out_of_fold_pd(sample), "loan_id", maintain_order="left"
    )
    first_year = column(loans, "is_default_1y").sum() / column(loans, "is_default_5y").sum()
    seed, preset = sample.book.assumptions.seed, PRESETS["bykov"]
    loans = loans[preset.choose(column(loans, "pd_5y"), seed)]
    lgd = loss.fits["fractional_logit_pd"].predict(loans)
    for months, share in ((12, first_year), (60, 1)):
        pd = share * column(loans, "pd_5y")
        pool = Pool.one_period(pd, lgd, loans["project_amount"], years=months / 12)
        yield Experiment(
            "bykov", months, loans.height, simulate_pool(pool, Dependence(), preset.paths, seed)
        )


def _bereket(sample: PaperSample, default: Trials, loss: Trials) -> Iterator[Experiment]:
    """Each year has the macro values that followed. The loss is a share of the approval."""
    years = sample.periods(sample.held_out).with_columns(
        charge_off_time=pl.col("period_start").cast(pl.Int32) / 365.25 + 0.5
    )
    loan = years["loan_id"].rank("dense").to_numpy().astype(np.int64) - 1
    period = years.select(pl.int_range(pl.len()).over("loan_id")).to_series().to_numpy()

    def by_period(values: Floats) -> Floats:
        table = np.zeros((period.max() + 1, loan.max() + 1))
        table[period, loan] = values
        return table

    stays = 1 - default.fits["logit_hazard"].predict(years)
    approved = by_period(column(years, "approved_amount"))[0]
    recorded, _ = split(sample.resolved(sample.book.loss_rows()), 0.75)
    ratios = (column(recorded, "charge_off_amount") / column(recorded, "approved_amount")).clip(
        0, 1
    )
    cases: dict[str, tuple[Floats | float, RandomLgd | None]] = {}
    if bagging := loss.fits.get("bagging_on_approval"):
        cases["bereket_parametric"] = by_period(bagging.predict(years)), None
    if len(ratios):
        cases["bereket_non_parametric"] = 0.0, RandomLgd.empirical(ratios)
    paths, seed = PRESETS["bereket"].paths, sample.book.assumptions.seed
    for months in (12, 60):
        within = (months - column(years, "months_on_book")).clip(
            0, column(years, "months_observed")
        )
        hazard = by_period(1 - stays ** (within / 12))
        for name, (lgd, draws) in cases.items():
            pool = Pool.over_periods(hazard, lgd, approved)
            result = simulate_pool(pool, Dependence(), paths, seed, lgd=draws)
            yield Experiment(name, months, len(approved), result)
            shared = one_uniform(pool, paths, seed, draws)
            yield Experiment(f"{name}_one_uniform", months, len(approved), shared)
