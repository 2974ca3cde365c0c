"""The facilities' marts, loaded for the library."""

from dataclasses import replace

import polars as pl

from lossbook.estimators.signs import risk_signs
from lossbook.facilities import variables
from lossbook.facilities.variables import BBB_SPREAD, CRE_PRICES, HOUSE_PRICES
from lossbook.panels import period_number
from lossbook_pipeline.books.facilities import FACILITIES
from lossbook_pipeline.books.panels.loading import Loaded, covered
from lossbook_pipeline.settings import Settings
from lossbook_pipeline.store.warehouse import Warehouse

_SIGNS = risk_signs(["unemployment_change_pct", HOUSE_PRICES, CRE_PRICES, BBB_SPREAD])


def load_facilities(warehouse: Warehouse, settings: Settings) -> Loaded:
    """The real estate facilities, which the models are of."""
    return _load(warehouse, settings, FACILITIES.forecast)


def load_corporate_facilities(warehouse: Warehouse, settings: Settings) -> Loaded | None:
    others = f"not ({FACILITIES.forecast})"
    has_any = warehouse.count(f"{FACILITIES.mart} where {others}")
    return _load(warehouse, settings, others) if has_any else None


def _load(warehouse: Warehouse, settings: Settings, where: str) -> Loaded:
    lines = f"(from {covered(FACILITIES)} where {where})"
    reports = warehouse.read(
        f"""
        select
            line, period_start, maturity_date, months_on_book / 12 as years_on_book, balance,
            committed_amount as "limit", interest_reserves, property_type, bank_pd,
            try_cast(quarters.facility_type as enum('construction', 'income_producing'))
                as facility_type,
            coalesce(days_past_due >= 30, false) as is_past_due,
            is_rated_default, is_at_risk, is_default
        from marts.facility_quarters as quarters join {lines} using (facility_id)
        where not quarters.is_disposed
        """
    )
    reports = variables.for_forecasts(reports).with_columns(
        period=period_number(pl.col("period_start"), 3),
        matures=period_number(pl.col("maturity_date"), 3),
    )
    rows, features = warehouse.read(f"from {lines} order by line"), variables.DEFAULT_FEATURES
    found = Loaded.of(
        warehouse, FACILITIES, rows, reports, features, _SIGNS, (CRE_PRICES, BBB_SPREAD)
    )
    own = rows.select("line", "bank", program="facility_type", charged_off="cumulative_charge_offs")
    standing = warehouse.read(
        f"""
        select line, days_past_due, internal_rating as risk_rating
        from marts.facility_quarters join {lines} using (facility_id)
        where period_start = last_period
        """
    )
    live = found.live.join(own, "line", maintain_order="left")
    live = live.join(standing, "line", "left", maintain_order="left")
    if settings.facilities.balances == "gross":
        taken = pl.col("charged_off").fill_null(0).clip(0) * pl.col("is_in_default")
        live = live.with_columns((pl.col("balance") - taken).clip(0))
    return replace(found, live=live)


def load_facility_defaults(warehouse: Warehouse) -> pl.DataFrame:
    """With the features of the earlier report, and the house prices published by the default."""
    defaults = warehouse.read(
        f"""
        select
            facility_id, defaults.bank, defaults.facility_type, period_start,
            exposure_at_default as exposure, earlier_balance as balance,
            earlier_committed_amount as "limit", earlier_interest_reserves as interest_reserves,
            earlier_bank_pd as bank_pd, property_type, recourse,
            "limit" / nullif(earlier_property_value, 0) as loan_to_value,
            date_diff('month', least(origination_date, first_period), earlier_period) / 12
                as years_on_book,
            house_price_change, cre_price_change, bbb_spread_change, house_price_growth_pct,
            cre_price_growth_pct, bbb_spread_change_pct, cumulative_charge_offs as charged_off,
            date_diff('quarter', period_start, bank_last_period) as quarters_since,
            date_diff('quarter', period_start, last_period) as quarters_followed, is_disposed
        from marts.facility_defaults as defaults
        join {covered(FACILITIES)} using (facility_id)
        left join marts.panel_economy using (place, period_start)
        order by facility_id
        """
    )
    return variables.with_variables(defaults)


def load_run_up(warehouse: Warehouse) -> pl.DataFrame:
    return warehouse.read(
        """
        select
            facility_id,
            date_diff('quarter', quarters.period_start, defaults.period_start)
                as quarters_to_default,
            if(is_default, exposure_at_default, balance) as drawn,
            if(is_default, committed_at_default, committed_amount) as committed
        from marts.facility_quarters as quarters
        join marts.facility_defaults as defaults using (facility_id)
        where quarters.period_start between earlier_period and defaults.period_start
            and (is_default or not is_disposed)
        order by all
        """
    )
