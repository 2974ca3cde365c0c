"""Each live term loan's PD, LGD and expected loss under the baseline, whatever its method."""

import numpy as np
import polars as pl

from lossbook import FitError
from lossbook.histories.models import HistoryModels
from lossbook.histories.workouts import workouts
from lossbook.projections import Segment, forecast
from lossbook.projections.drivers import highest_effects
from lossbook.projections.reserves import BASELINE, pd_after_price_fall
from lossbook.projections.wrapper import own_models
from lossbook.term_loans import LoanBook, LoanModels, risk_drivers
from lossbook.term_loans.forecaster import LoanForecaster
from lossbook.term_loans.lgd_cases import lgd_cases
from lossbook_pipeline.books.loans import BOOK, IS_CURRENT
from lossbook_pipeline.books.loans.fit import history_models
from lossbook_pipeline.books.loans.fit.history_loading import History
from lossbook_pipeline.books.loans.fit.holding import FITTED, Models, stored_models
from lossbook_pipeline.books.loans.fit.programmes import Programme
from lossbook_pipeline.books.loans.settings import LgdSettings, combined_models
from lossbook_pipeline.portfolio.holdings import held_of
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

TABLES = ("results.loan_forecasts", "results.loan_drivers", "results.lgd_cases")
# As sql/house_price_shock.sql takes it to be.
_PRICE_FALL = 0.2
_HAS_LOANS = f"select count(*) > 0 from marts.loans where program = ? and {IS_CURRENT}"
_NO_DRIVERS = pl.DataFrame(schema={"loan_id": pl.String, "feature": pl.String, "rank": pl.Int64})


def store_forecasts(warehouse: Warehouse, settings: Settings) -> None:
    """Write TABLES."""
    names = dict(warehouse.read(f"select program, lgd_model from {FITTED}").iter_rows())
    # An approved combination can outlast the setting that made it.
    members = combined_models(settings.lgd) or combined_models(LgdSettings())
    stored, forecasts, drivers, cases = stored_models(warehouse), [], [], []
    # The cases are of a programme's past, which holding its lines puts out of memory.
    past = {name: _past(Programme(warehouse, settings, name), own) for name, own in stored.items()}
    for segment in held_of(warehouse, settings, BOOK).segments:
        name, figures = segment.lines["program"][0], _figures(segment)
        forecasts.append(figures)
        drivers.append(drivers_of(segment))
        models, known = stored.get(name), past.get(name)
        if isinstance(models, HistoryModels) and isinstance(known, pl.DataFrame):
            ways = history_models.lgd_cases(known, models, figures)
        elif isinstance(models, LoanModels) and isinstance(known, LoanBook):
            ways = lgd_cases(known, models, names[name], members, figures)
        else:
            continue
        cases.append(ways.with_columns(program=pl.lit(name)))
    for table, rows in zip(TABLES, (forecasts, drivers, cases), strict=True):
        warehouse.replace(table, rows)


def drivers_of(segment: Segment) -> pl.DataFrame:
    """Rows of results.loan_drivers."""
    forecaster = segment.forecaster
    own = own_models(forecaster)
    if isinstance(own, LoanForecaster):
        return risk_drivers(segment.lines, own.models)
    lines = segment.lines.remove("is_in_default")
    effects = forecaster.effects(lines) if lines.height else pl.DataFrame()
    return highest_effects(lines["loan_id"], effects) if effects.width else _NO_DRIVERS


def _past(programme: Programme, models: Models) -> LoanBook | pl.DataFrame | None:
    """Approved models forecast without a history, but there are then no past cases to show."""
    if not programme.warehouse.value(_HAS_LOANS, [programme.name]):
        return None
    if isinstance(models, LoanModels):
        return programme.past()
    try:
        return workouts(History(programme).timeline, models.moves.states.holidays)
    except FitError:
        return None


def _figures(segment: Segment) -> pl.DataFrame:
    own = segment.lines.select("loan_id", "program", "vintage", "exposure")
    models = Segment(segment.lines, own_models(segment.forecaster))
    years = models.projections(BASELINE, 1)
    return own.hstack(forecast(segment)).with_columns(
        method=pl.lit(segment.forecaster.method),
        pd_1y_after_price_fall=pd_after_price_fall(segment, _PRICE_FALL),
        model_pd_1y=np.concatenate([each.within(slice(4))[0] for each in years]),
    )
