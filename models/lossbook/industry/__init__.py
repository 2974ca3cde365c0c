"""What other lenders have lost on each type of loan, and how a lender's own record adds to it."""

from lossbook.industry.pools import pool_loss_rates

__all__ = ["pool_loss_rates"]
