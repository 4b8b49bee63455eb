"""Settings of the choice of data from GBM's on-board triggers."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from magnetrawl.config._types import NonNegative, Positive, Section

DataChoice = Literal["unbiased", "near_triggers", "triggered"]
"""How the data of a run were chosen. `Config.data_choice` explains each."""
FIRST_HOURLY_DAY = date(2012, 11, 26)
"""Before this day the archive has events for the minutes around on-board triggers, and for little else."""


class TriggerChoice(Section):
    """Which on-board triggers may be a magnetar's, for `near_triggers` and `gbm.data: triggered`."""

    systematic_deg: NonNegative = 4
    """Added in quadrature to the catalog's error radius, which is only statistical."""
    sgr_radii: Positive = 3
    """A trigger of class SGR counts within this many such radii of `source`. Without `source`, every one counts."""
    other_classes: tuple[Annotated[str, Field(min_length=1)], ...] = ("GRB", "UNCERT", "UNRELOC", "TRANSNT", "GALBIN")
    """The classes under which a magnetar's burst may have been filed by mistake."""
    other_radii: Positive = 1.5
    """Such a trigger counts within this many radii of `source`, or of any known magnetar, if it meets both limits."""
    other_max_timescale_s: Positive = 0.064
    """The limit on the timescale on which it triggered."""
    other_max_error_deg: Positive = 10
    """The limit on its error radius."""
    precise_deg: NonNegative = 0.1
    """It always counts within this distance of the magnetar, and never beyond it if its error radius is smaller."""

    @field_validator("other_classes", mode="before")
    @classmethod
    def _as_in_the_catalog(cls, given: Any) -> Any:
        names = [given] if isinstance(given, str) else given
        return [str(name).upper() for name in names] if isinstance(names, list | tuple) else names
