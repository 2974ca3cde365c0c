"""Commercial real estate and corporate facilities, from FR Y-14Q panels."""

from typing import Literal

from pydantic import Field

from lossbook_pipeline.books.panels import PanelBook, PanelSettings


class FacilitySettings(PanelSettings):
    horizon_quarters: int = Field(4, ge=1, le=20)
    default_ratings: tuple[str, ...] = Field(("D",), min_length=1)
    balances: Literal["net", "gross"] = "net"
    ead: Literal["modelled", "fully_drawn"] = "modelled"
    workout_quarters: int = Field(8, ge=0, le=40)
    resamples: int = Field(100, ge=2, le=1000)


BOOK = FACILITIES = PanelBook(
    __name__,
    name="cre_facilities",
    label="Facilities",
    mart="marts.facilities",
    line="facility",
    settings={"facilities": FacilitySettings},
    table_names={"reserves": "facility_losses", "fitted_models": "facility_fits"},
    suffix="cre",
    period_months=3,
    usual_lgd=0.45,
    # The models are of real estate. Corporate facilities get the remaining-life method.
    forecast="facility_type != 'corporate'",
)
