"""Loans of one borrower default together, so the simulator takes them as one."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from lossbook.arrays import Floats, Integers
from lossbook.portfolio.pool import Pool


@dataclass(frozen=True, eq=False)
class Borrowers:
    """`of_loans` numbers each loan's borrower from 0, and `largest` is each one's largest loan."""

    of_loans: Integers
    largest: Integers

    @classmethod
    def of(cls, lines: pl.DataFrame) -> "Borrowers | None":
        """None where no two share a `borrower_id`. A loan in default has nothing left to share."""
        name = pl.when(~pl.col("is_in_default")).then("borrower_id")
        rows = lines.select("exposure", name).with_row_index("row")
        if rows["borrower_id"].drop_nulls().is_unique().all():
            return None
        largest = pl.col("row").get(pl.col("exposure").arg_max()).over("borrower_id")
        own = rows.select(pl.when(pl.col("borrower_id").is_null()).then("row").otherwise(largest))
        largest_loans, of_loans = np.unique(own.to_series().to_numpy(), return_inverse=True)
        return cls(of_loans, largest_loans.astype(np.int64))

    def pool(self, loans: Pool) -> Pool:
        """A borrower defaults as often as its riskiest loan, and every expected loss is kept."""
        pd = np.zeros((len(loans.pd), len(self.largest)))
        np.maximum.at(pd.T, self.of_loans, loans.pd.T)
        pd /= pd.sum(axis=0).clip(min=1)
        exposed, lost = map(self._summed, (loans.pd * loans.ead, loans.expected_losses))
        return replace(
            loans,
            pd=pd,
            lgd=np.divide(lost, exposed, 0 * lost, where=exposed > 0).clip(max=1),
            ead=np.divide(exposed, pd, self._summed(loans.ead), where=pd > 0),
            sector=loans.sector[self.largest],
            region=loans.region[self.largest],
        )

    def shared_out(self, amounts: Floats, expected: Floats) -> Floats:
        """Each borrower's amount among its loans, by their `expected` losses."""
        whole = np.bincount(self.of_loans, expected)[self.of_loans]
        share = np.divide(expected, whole, 0 * whole, where=whole > 0)
        return np.asarray(amounts[self.of_loans] * share)

    def _summed(self, values: Floats) -> Floats:
        return np.array([np.bincount(self.of_loans, period) for period in values])
