"""Choosing to draw small loans together, and saying so in the results."""

import json
from collections import defaultdict

import numpy as np
import polars as pl
import pytest

from lossbook.portfolio import Dependence, Pool, simulate_pool
from lossbook_pipeline.commands.simulate import Options, simulate
from lossbook_pipeline.portfolio import risk_tables
from lossbook_pipeline.settings import SimulationSettings


@pytest.mark.parametrize(
    ("chosen", "wanted"),
    [
        ({}, [False, True]),
        ({"small_loans": "exact"}, [False] * 2),
        ({"small_loans": "moments"}, [True] * 2),
    ],
)
def test_only_a_very_large_book_is_drawn_by_moments_unasked(chosen, wanted):
    options = SimulationSettings(**chosen)
    assert [risk_tables.is_by_moments(lines, options) for lines in (50_000, 50_001)] == wanted


def test_a_runs_row_counts_the_loans_drawn_together():
    pool, tables = Pool.one_period(0.2, 1, np.repeat([1, 500], [4000, 2])), defaultdict(list)
    result = simulate_pool(pool, Dependence(0.1), 2000, small_by_moments=True)
    risk_tables.add_run(tables, "book", ("baseline", 12), result, SimulationSettings(), {})
    (rows,) = tables["simulations"]
    assert rows["loans_by_moments", "expected_loss_by_moments"].row(0) == pytest.approx((4000, 800))


def test_simulate_says_when_it_drew_loans_together(tmp_path, capsys):
    tape = tmp_path / "tape.csv"
    pl.DataFrame({"loan_id": range(4000), "pd": 0.2, "lgd": 0.5, "ead": 100}).write_csv(tape)
    options = Options(0.1, 2000, 1, None, 0, 0, None, None, 0, [], [], 1, False, None, True)
    simulate(tape, options, None, as_json=True)
    assert json.loads(capsys.readouterr().out)["loans_by_moments"] == 4000
    simulate(tape, options, None, as_json=False)
    assert "4,000 small loans were drawn together" in capsys.readouterr().out
