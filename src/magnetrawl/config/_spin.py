"""Settings of the bursts' spin phases."""

from typing import Annotated

from pydantic import Field

from magnetrawl.config._types import Integer, Positive, Section, Source


class Spin(Section):
    """Each burst's spin phase, and the test of their uniformity."""

    par_files: dict[str, Source] = Field(default={})
    """For each magnetar's name, a TEMPO or PINT file with its [timing solution](reference/export.md#spin-phases)."""
    max_offset_deg: Positive = 0.5
    """A file whose position lies farther than this from the magnetar's is refused."""
    bunch_gap_periods: Annotated[Integer, Field(ge=1)] = 1
    """Bursts that follow each other within this many spin periods form a bunch, which the test turns as a whole."""
    harmonics: Annotated[Integer, Field(ge=1, le=20)] = 2
    """Harmonics of the spin frequency in the test's Z² statistic."""
    draws: Annotated[Integer, Field(ge=99, le=1_000_000)] = 9999
    """Random turnings of the bunches. The smallest p-value is one over this number plus one."""
