"""Each live term loan's PD, LGD and expected loss under the baseline, whatever its method."""

import polars as pl

from lossbook.histories.models import HistoryModels
from lossbook.projections import Segment, forecast
from lossbook.projections.reserves import pd_after_price_fall
from lossbook.term_loans import risk_drivers
from lossbook.term_loans.lgd_cases import lgd_cases
from lossbook_pipeline.books.loans import BOOK
from lossbook_pipeline.books.loans.fit import history_models
from lossbook_pipeline.books.loans.fit.history_loading import History
from lossbook_pipeline.books.loans.fit.models import FITTED, modelled_programmes, segment_of
from lossbook_pipeline.books.loans.settings import LgdSettings, combined_models
from lossbook_pipeline.portfolio.holdings import held_of
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

TABLES = ("results.loan_forecasts", "results.loan_drivers", "results.lgd_cases")
# As sql/house_price_shock.sql takes it to be.
_PRICE_FALL = 0.2


def store_forecasts(warehouse: Warehouse, settings: Settings) -> None:
    """Write TABLES."""
    names = dict(warehouse.read(f"select program, lgd_model from {FITTED}").iter_rows())
    # An approved combination can outlast the setting that made it.
    members = combined_models(settings.lgd) or combined_models(LgdSettings())
    forecasts, drivers, cases = [], [], []
    for programme, models in modelled_programmes(warehouse, settings):
        if isinstance(models, HistoryModels):
            history = History(programme)
            if (segment := history.segment(models)).lines.is_empty():
                continue
            figures = _figures(segment)
            raising, ways = history_models.drivers_and_cases(history, segment, models, figures)
        else:
            book = programme.past()
            figures = _figures(segment_of(programme, book, models))
            raising = risk_drivers(book, models)
            ways = lgd_cases(book, models, names[programme.name], members, figures)
        forecasts.append(figures)
        drivers.append(raising)
        cases.append(ways.with_columns(program=pl.lit(programme.name)))
    others = held_of(warehouse, settings, BOOK).segments
    forecasts += [_figures(each) for each in others if each.lines["program"][0] not in names]
    for table, rows in zip(TABLES, (forecasts, drivers, cases), strict=True):
        warehouse.replace(table, rows)


def _figures(segment: Segment) -> pl.DataFrame:
    own = segment.lines.select("loan_id", "program", "vintage", "exposure")
    return own.hstack(forecast(segment)).with_columns(
        method=pl.lit(segment.forecaster.method),
        pd_1y_after_price_fall=pd_after_price_fall(segment, _PRICE_FALL),
    )
