"""Time and peak memory of the card mixture and of the facility marts, on synthetic panels.

    python benchmarks/panels.py mixture [ACCOUNTS]      # 100,000 accounts by 36 months
    python benchmarks/panels.py marts [FACILITIES]      # 400,000 facilities by 28 quarters
    python benchmarks/panels.py reader [FACILITIES]     # one quarter's CSV
    python benchmarks/panels.py peer [ACCOUNTS]         # needs linearmodels installed

Memory is the peak of the process that does the work. Linux only.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from lossbook.cards.history import lagged, with_history
from lossbook.cards.models import ead_models
from lossbook.estimators import Features, RandomEffects
from lossbook_pipeline.readers.files.recognise import read_path
from lossbook_pipeline.sample import PropertyMarket, synthetic_facilities
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.dbt_project import BuildFolder, check_results
from lossbook_pipeline.store.raw_tables import FED_BY_FILES, panel_settings
from lossbook_pipeline.store.sql_text import connect
from lossbook_pipeline.store.warehouse import Warehouse
from lossbook_pipeline.workspace import Workspace

MONTHS, QUARTERS = 36, 28
# One in 25 defaults in its last two years, and one in 20 changes its number half way.
REPORTS = f"""
    insert into raw.facility_reports by name
    select
        'bank ' || n % 39 as bank,
        n || if(n % 20 = 1 and q >= 14, 'B', '') as loan_number,
        if(n % 20 = 1 and q >= 14, [n::varchar], null) as earlier_numbers,
        date '2011-01-01' + to_months(3 * q::int) as period_start,
        if(n % 4 = 0, 'construction', 'income_producing') as facility_type,
        1e6 + hash(n) % 20000000 as committed_amount,
        round(committed_amount * least(0.3 + (hash(n, q) % 1000) / 1000, 1)) as balance,
        0 as cumulative_charge_offs, 1 + n % 12 as property_type,
        date '1995-01-01' + (hash(n) % 5800)::int as origination_date,
        origination_date + 9000 as maturity_date,
        ['CA', 'TX', 'NY', 'FL'][1 + n % 4] as state, 'B' as internal_rating,
        (hash(n, q) % 500) / 1e4 as bank_pd, hash(q, n) % 50000 as interest_reserves,
        if(n % 25 = 0 and q >= 20 + n % 8, 120, 0) as days_past_due, 0 as disposition,
        1.5 * committed_amount as property_value, 3 as recourse, true as is_synthetic
    from range({QUARTERS}) as quarters (q), range(?) as facilities (n)
"""


def report(what: str, started: float, who: int = resource.RUSAGE_SELF) -> None:
    peak = resource.getrusage(who).ru_maxrss * 1024 / 1e9
    print(f"{what}: {time.perf_counter() - started:.1f} s, {peak:.2f} GB")


def card_months(accounts: int) -> pl.DataFrame:
    """Every account defaults in its last month, so that the mixture learns from them all."""
    random, shape = np.random.default_rng(1), (accounts, MONTHS)
    raises = np.where(random.random(shape) < 0.02, 1.25, 1).cumprod(axis=1)
    limit = random.lognormal(8, 0.6, (accounts, 1)) * raises
    use = random.random((accounts, 1)) + random.normal(0, 0.06, shape).cumsum(axis=1)
    period = np.tile(np.arange(MONTHS), accounts)
    return pl.DataFrame(
        {
            "account_id": np.repeat(np.arange(accounts), MONTHS),
            "period": period,
            "months_on_book": period,
            "limit": limit.ravel(),
            "balance": (limit * use.clip(0, 1.1)).ravel(),
            "payment": (limit * random.exponential(0.05, shape)).ravel(),
            "arrears_months": random.binomial(2, 0.05, period.size),
            "is_default": period == MONTHS - 1,
        }
    )


def mixture(accounts: int = 100_000) -> None:
    months, started = card_months(accounts), time.perf_counter()
    rows = lagged(with_history(months), 6)
    predicted = ead_models()["mixture"].fit(rows).predict(rows)
    report(f"Features, fit and prediction on {len(predicted):,} of {len(months):,} months", started)


def marts(facilities: int = 400_000) -> None:
    with tempfile.TemporaryDirectory() as root:
        Path(root, "inputs").mkdir()
        folder = BuildFolder(Workspace.open(Path(root)))
        tables = folder.source_tables()
        with connect(folder.database) as connection:
            warehouse = Warehouse(connection, tables)
            for table in (*FED_BY_FILES, "macro_settings"):
                warehouse.replace(f"raw.{table}", [])
            warehouse.replace("raw.panel_settings", [panel_settings(Settings())])
            connection.execute(REPORTS, [facilities])
        started = time.perf_counter()
        selection = ["--select", "+facility_quarters", "+facility_defaults"]
        arguments = ["build", *selection, "--exclude-resource-type", "unit_test"]
        with folder.dbt() as dbt:
            check_results(dbt.invoke(*arguments))
        with connect(folder.database) as connection:
            rows = Warehouse(connection, {}).count("marts.facility_quarters")
        report(f"dbt's build and tests of {rows:,} quarters", started, resource.RUSAGE_CHILDREN)


def reader(facilities: int = 400_000) -> None:
    one = synthetic_facilities(PropertyMarket.draw(1), 1).sample(facilities, with_replacement=True)
    with tempfile.NamedTemporaryFile() as file:
        one.with_columns(LoanNumber=pl.int_range(facilities)).write_csv(file.name)
        started = time.perf_counter()
        (source,) = read_path(Path(file.name), "panel", Settings())
        report(f"Reading {source.rows.height:,} reports", started)


def peer(accounts: int = 20_000) -> None:
    import linearmodels

    names = ("limit", "payment", "arrears_months", "months_on_book")
    months, started = card_months(accounts), time.perf_counter()
    ours = RandomEffects(Features(names), "balance", "account_id").fit(months)
    report("RandomEffects", started)
    frame = months.with_columns(one=1.0).to_pandas().set_index(["account_id", "period"])
    started = time.perf_counter()
    model = linearmodels.RandomEffects(frame["balance"], frame[["one", *names]])
    theirs = model.fit(cov_type="clustered", cluster_entity=True)
    report("linearmodels", started)
    for name, pair in (
        ("estimates", (ours.estimates, theirs.params)),
        ("errors", (ours.standard_errors, theirs.std_errors)),
    ):
        gap = np.abs(np.divide(*map(np.asarray, pair)) - 1).max()
        print(f"Largest relative gap in the {name}: {gap:.1e}")


if __name__ == "__main__":
    {each.__name__: each for each in (mixture, marts, reader, peer)}[sys.argv[1]](
        *map(int, sys.argv[2:])
    )
