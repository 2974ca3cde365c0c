"""Workspaces through partial runs and changed inputs."""

import random
import shutil

import polars as pl
import pytest

from lossbook_pipeline.sample import BANKS_FILE, CARDS_FILE, FACILITIES_FILE, LOANS_FILE, MACRO_FILE
from running import QUICK, contents, findings, lossbook, rebuilt_steps, rows, small_workspace, value

VINTAGE = pl.col("approval_date").str.head(4)
pytestmark = pytest.mark.slow


def edit(workspace, name, change):
    path = workspace / "inputs" / name
    if path.exists():
        change(pl.read_csv(path, infer_schema=False)).write_csv(path)


def hashes(workspace):
    return dict(
        rows(workspace, "select vintage, sum(source_hash) from marts.loan_months group by 1")
    )


def remove_a_vintage(workspace, draw):
    year = str(draw.randint(2000, 2024))
    edit(workspace, LOANS_FILE, lambda loans: loans.remove(year == VINTAGE))


def remove_some_loans(workspace, draw):
    edit(workspace, LOANS_FILE, lambda loans: loans.sample(fraction=0.9, seed=draw.randrange(99)))


def remove_some_lines(workspace, draw):
    opened = pl.col("opened_date").str.starts_with(str(draw.randint(2018, 2021)))
    edit(workspace, CARDS_FILE, lambda cards: cards.remove(opened))
    bank = pl.col("BankID").str.ends_with(f" {draw.randint(1, 5)}")
    edit(workspace, FACILITIES_FILE, lambda reports: reports.remove(bank))


def remove_a_file(workspace, draw):
    (workspace / "inputs" / draw.choice([CARDS_FILE, FACILITIES_FILE])).unlink(missing_ok=True)


def revise_the_economy(workspace, draw):
    is_revised = pl.col("date").str.starts_with(str(draw.randint(2000, 2024)))
    revised = pl.col("value").cast(float) * pl.when(is_revised).then(1.1).otherwise(1)
    edit(workspace, MACRO_FILE, lambda series: series.with_columns(revised))


def change_a_setting(workspace, draw):
    chosen = ["[macro]\nreversion_years = 5", "[cards]\nminimum_payment_share = 0.03"]
    (workspace / "lossbook.toml").write_text(QUICK + draw.choice(chosen))


CHANGES = (
    *(remove_a_vintage, remove_some_loans, remove_some_lines, remove_a_file),
    *(revise_the_economy, change_a_setting),
)


@pytest.mark.parametrize("seed", range(2))
def test_any_changes_and_partial_runs_then_a_run_equal_a_clean_build(tmp_path, seed):
    draw = random.Random(seed)
    used = small_workspace(tmp_path / "used", facility_defaults=100, accounts=300)
    changes = draw.sample(CHANGES, len(CHANGES))
    for turn in range(3):
        first = draw.randint(2000, 2020)
        lossbook("run", used, "--vintages", f"{first}-{draw.randint(first, 2024)}")
        assert "PART OF THE BOOK" in findings(used)
        for change in changes[turn::3]:
            change(used, draw)
    lossbook("run", used)
    assert "PART OF THE BOOK" not in findings(used)
    clean = tmp_path / "clean"
    shutil.copytree(used, clean, ignore=shutil.ignore_patterns(".lossbook", "*.duckdb", "reports"))
    lossbook("run", clean)
    assert contents(used) == contents(clean)


def test_a_change_rebuilds_what_depends_on_it_and_no_more(tmp_path):
    workspace = small_workspace(tmp_path, accounts=300)
    closed = (VINTAGE <= "2003") & (pl.col("status") == "live")
    left_lately = (VINTAGE <= "2003") & pl.coalesce("paid_date", "charge_off_date").str.contains(
        "^2024"
    )
    edit(workspace, LOANS_FILE, lambda loans: loans.remove(closed).remove(left_lately))
    lossbook("run", workspace, "--vintages", "2005-2008")
    assert set(hashes(workspace)) == {2005, 2006, 2007, 2008}
    named = "select distinct book from results.risk_measures where book like 'term%'"
    assert value(workspace, named).endswith("2005-2008)")
    lossbook("run", workspace)

    measures = contents(workspace)["results.risk_measures"]
    (workspace / "lossbook.toml").write_text(QUICK + "tranches = [[0, 0.1]]")
    lossbook("run", workspace)
    assert rebuilt_steps(workspace) == {"simulate_losses"}
    # It made its own projections, where the first run had those of the reserves.
    assert contents(workspace)["results.risk_measures"] == measures

    edit(workspace, CARDS_FILE, lambda cards: cards.remove(pl.col("account_id").str.ends_with("7")))
    lossbook("run", workspace)
    rebuilt = rebuilt_steps(workspace)
    assert rebuilt > {"build_periods", "model_cards", "simulate_losses", "set_allowance"}
    assert not rebuilt & {"validate_models", "fit_models", "forecast_loans", "model_facilities"}

    assert value(workspace, "select count(*) from marts.accounts") == 270

    before = hashes(workspace)
    edit(workspace, LOANS_FILE, lambda loans: loans.with_columns(as_of_date=pl.lit("2025-02-28")))
    lossbook("run", workspace)
    changed = {vintage for vintage, now in hashes(workspace).items() if now != before[vintage]}
    extended = "select distinct vintage from marts.loan_months where period_start = '2025-02-01'"
    live = "select distinct vintage from marts.loans where status = 'live'"
    assert set(rows(workspace, extended)) == set(rows(workspace, live))
    assert min(changed) == 2005 and {vintage for (vintage,) in rows(workspace, live)} <= changed

    compared = lossbook("query", "compare_runs", "--set", "earlier=2", cwd=workspace).stdout
    assert all(item in compared for item in (CARDS_FILE, "simulation.tranches", "basel_capital"))
    assert MACRO_FILE not in compared

    shutil.rmtree(workspace / ".lossbook")
    before = contents(workspace)
    lossbook("run", workspace, "--fresh")
    assert value(workspace, "select count(*) from audit.runs") == 6
    assert contents(workspace) == before


@pytest.mark.parametrize(
    ("file", "column"),
    [
        (CARDS_FILE, "balance"),
        (FACILITIES_FILE, "OutstandingBalance"),
        (BANKS_FILE, "total_assets"),
    ],
)
def test_an_edit_of_one_panel_alone_reaches_the_results(tmp_path, file, column):
    books = {"accounts": 300, "facility_defaults": 100, "banks": 60}
    workspace = small_workspace(tmp_path, "[banks]\nfirst_test_year = 2024", 300, **books)
    lossbook("run", workspace)
    before = contents(workspace)
    edit(workspace, file, lambda rows: rows.with_columns(pl.col(column).cast(float) * 0.9))
    lossbook("run", workspace)
    updated = contents(workspace)
    lossbook("run", workspace, "--fresh")
    assert contents(workspace) == updated != before


def test_old_rows_of_the_vintages_left_out_are_warned_of_and_in_no_ready_figure(tmp_path):
    workspace = small_workspace(tmp_path, loans=600)
    lossbook("run", workspace)
    edit(workspace, LOANS_FILE, lambda loans: loans.gather_every(2))
    lossbook("run", workspace, "--vintages", "2020-2024")
    assert min(hashes(workspace)) < 2020
    answer = lossbook("query", "default_rate_by_year", "--format", "csv", cwd=workspace)
    assert "PART OF THE BOOK" in answer.stderr and answer.stdout.splitlines()[1].startswith("2020,")
    assert "PART OF THE BOOK" in lossbook("export", workspace).stdout


def test_a_what_if_draws_no_new_paths_and_equals_a_clean_build(tmp_path):
    workspace = small_workspace(tmp_path, loans=1000, accounts=300)
    guarantee = pl.col("approved_amount").cast(float) / 2
    edit(workspace, LOANS_FILE, lambda loans: loans.with_columns(guaranteed_amount=guarantee))
    lossbook("run", workspace)
    lossbook("approve", workspace, "--note", "First")
    lossbook("run", workspace)
    overlay = '\n[[overlays]]\nname = "Storm"\nreason = "Damage"\namount = 1000\n'
    (workspace / "lossbook.toml").write_text(QUICK + overlay)
    lossbook("run", workspace)
    from_the_allowance = {"set_budget", "project_capital", "test_limits"}
    assert rebuilt_steps(workspace) == {"set_allowance", *from_the_allowance}
    before = contents(workspace)
    weights = "[scenarios]\nweights = {baseline = 0.2, downside = 0.8}"
    (workspace / "lossbook.toml").write_text(QUICK + overlay + weights)
    lossbook("run", workspace)
    assert not rebuilt_steps(workspace) & {"validate_models", "fit_models", "simulate_losses"}
    after = contents(workspace)
    assert all(after[t] != before[t] for t in ("results.guarantees", "results.risk_measures"))
    # The first run's fit is still that of these inputs, so a clean build must fit too.
    lossbook("run", workspace, "--fresh", "--refit")
    assert contents(workspace) == after
