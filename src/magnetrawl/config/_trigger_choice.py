"""The settings that choose which data to search from GBM's catalog of on-board triggers.

On-board triggers are those that GBM's flight software found, as opposed to the triggers of magnetrawl's own search.
"""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from magnetrawl.config._types import NonNegative, Positive, Section

DataChoice = Literal["unbiased", "near_triggers", "triggered"]
"""How the data of a run were chosen. `Config.data_choice` explains each value."""
FIRST_HOURLY_DAY = date(2012, 11, 26)
"""The first day with hourly GBM event files. Earlier event data cover little but the minutes around on-board triggers.
"""


class TriggerChoice(Section):
    """The rules for which of GBM's on-board triggers may come from a magnetar.

    `near_triggers` and `gbm.data: triggered` search only the data around these triggers. A trigger's "total error
    radius" is the catalog's error radius with `systematic_deg` added in quadrature. See [which triggers
    count](reference/data.md#which-triggers-count).
    """

    systematic_deg: NonNegative = 4
    """The systematic position error that is added in quadrature to the error radius in GBM's trigger catalog, which is
    only statistical.
    """
    sgr_radii: Positive = 3
    """An on-board trigger of the class SGR (soft gamma repeater) marks data to be searched if it lies within this many
    total error radii (statistical and systematic) of the config's `source`. If the config names no source, every SGR
    trigger is used.
    """
    other_classes: tuple[Annotated[str, Field(min_length=1)], ...] = ("GRB", "UNCERT", "UNRELOC", "TRANSNT", "GALBIN")
    """The classes of GBM's trigger catalog, other than SGR, under which a magnetar burst may have been filed by
    mistake.
    """
    other_radii: Positive = 1.5
    """An on-board trigger of one of the `other_classes` (those under which a magnetar burst may be misfiled) marks data
    to be searched if it lies within this many total error radii (statistical and systematic) of the config's `source`,
    or of any known magnetar if there is no `source`. It must also meet `other_max_timescale_s` and
    `other_max_error_deg`.
    """
    other_max_timescale_s: Positive = 0.064
    """An on-board trigger that is not classed as a magnetar's (see `other_classes`) is matched to a magnetar within
    `other_radii` error radii only if GBM triggered on a timescale no longer than this.
    """
    other_max_error_deg: Positive = 10
    """An on-board trigger that is not classed as a magnetar's (see `other_classes`) is matched to a magnetar within
    `other_radii` error radii only if its error radius in the catalog is no larger than this.
    """
    precise_deg: NonNegative = 0.1
    """An on-board trigger of one of the `other_classes` (those under which a magnetar burst may be misfiled) always
    marks data to be searched if it lies within this angle of the config's `source`, or of any known magnetar if there
    is no `source`. If its error radius is smaller than this angle, it does so only in that case.
    """

    @field_validator("other_classes", mode="before")
    @classmethod
    def _as_in_the_catalog(cls, given: Any) -> Any:
        """Accept a single class in place of a list, and write each class in capitals, as GBM's catalog does."""
        names = [given] if isinstance(given, str) else given
        return [str(name).upper() for name in names] if isinstance(names, list | tuple) else names
