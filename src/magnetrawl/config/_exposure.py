"""Settings of the exposure."""

from typing import Annotated

from pydantic import Field

from magnetrawl.config._types import NonNegative, Number, Positive, Section


class Exposure(Section):
    """The bursts that completeness is for, and the SNR that takes one into the catalog."""

    kt_kev: Annotated[Number, Field(ge=5, le=200)] = 30
    """Their bremsstrahlung temperature."""
    duration_s: Annotated[Number, Field(ge=0.003, le=1)] = 0.1
    """Their median duration."""
    scatter: Annotated[Number, Field(ge=0.05, le=1.5)] = 0.38
    """At one time, the share that is found is Φ(ln(fluence / its 50% level) / this). Durations cause most of it."""
    selection_snr: Positive = 7
    """The expected SNR at which half pass the default selection, where neither threshold nor p_astro asks for more."""
    directed_snr_gain: Annotated[Number, Field(ge=-2, le=2)] = 0.5
    """In a run on one source, a faint burst's `directed_snr` exceeds the expected by this, being the best of many."""
    busy_margin_s: NonNegative = 1
    """Busy time reaches this far beyond a flagged trigger's boxcar, and beyond the triggers of an outburst."""
    busy_radius_deg: Annotated[Number, Field(ge=0, le=180)] = 15
    """An outburst of a binary or a spell of the Sun takes the time of sources this close to it."""
