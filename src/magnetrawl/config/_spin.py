"""The settings of the bursts' spin phases, and of the test for a preferred phase."""

from typing import Annotated

from pydantic import Field

from magnetrawl.config._types import Integer, Positive, Section, Source


class Spin(Section):
    """The spin phase of each burst, and the test of whether a magnetar's bursts prefer some phase.

    See [spin phases](reference/export.md#spin-phases).
    """

    par_files: dict[str, Source] = Field(default={})
    """A mapping from a magnetar's name to the path of a TEMPO or PINT `.par` file with its timing solution. Only the
    bursts of these magnetars get spin phases.
    """
    max_offset_deg: Positive = 0.5
    """A timing solution is rejected if the position in its file lies more than this angle from the magnetar's position.
    """
    bunch_gap_periods: Annotated[Integer, Field(ge=1)] = 1
    """Bursts that follow each other within this many spin periods form one group (the key's "bunch"). Their phases are
    not independent, so the test for a preferred phase shifts each group as a whole.
    """
    harmonics: Annotated[Integer, Field(ge=1, le=20)] = 2
    """The number of harmonics of the spin frequency in the Z² statistic of the test for a preferred phase. More
    harmonics are sensitive to narrower peaks in phase.
    """
    draws: Annotated[Integer, Field(ge=99, le=1_000_000)] = 9999
    """The number of trials, each with a random phase shift for every group of closely spaced bursts, from which the
    p-value of the test for a preferred phase is computed. The lowest possible p-value is 1 / (`draws` + 1).
    """
