"""The settings of each source's exposure and completeness, on which the burst rates are built."""

from typing import Annotated

from pydantic import Field

from magnetrawl.config._types import NonNegative, Number, Positive, Section


class Exposure(Section):
    """The exposure and completeness of each source.

    The completeness is the fraction of bursts of a given fluence that would reach the catalog, and is computed for a
    population of typical magnetar bursts. See [exposure and completeness](method/exposure.md).
    """

    kt_kev: Annotated[Number, Field(ge=5, le=200)] = 30
    """The temperature kT of the thermal bremsstrahlung spectrum of the bursts for which the completeness (the fraction
    of bursts that would reach the catalog) is computed.
    """
    duration_s: Annotated[Number, Field(ge=0.003, le=1)] = 0.1
    """The median duration of the bursts for which the completeness (the fraction of bursts that would reach the
    catalog) is computed.
    """
    scatter: Annotated[Number, Field(ge=0.05, le=1.5)] = 0.38
    """The width σ of the completeness curve. At any one time, the fraction of bursts of fluence S that are found is
    Φ(ln(S / S₅₀) / σ), where Φ is the cumulative normal distribution and S₅₀ is the 50%-completeness fluence. Most of
    the width comes from the spread of the bursts' durations.
    """
    selection_snr: Positive = 7
    """The expected SNR at which half of all bursts pass the default cuts of the section `selection`, which choose the
    magnetar-like triggers for the catalog. A higher SNR is used where the search's threshold or the cut on p_astro (the
    probability of astrophysical origin) requires one.
    """
    directed_snr_gain: Annotated[Number, Field(ge=-2, le=2)] = 0.5
    """In a run that searches more deeply toward one source (the key `source`), the amount by which a faint burst's
    measured SNR toward that source (`directed_snr`) exceeds its expected SNR. The excess arises because the search
    keeps the best of many time intervals and spectra.
    """
    busy_margin_s: NonNegative = 1
    """The time that is removed from the exposure on each side of a trigger flagged for high activity (one that the
    column `busy` attributes to a cause such as a solar flare), and before and after the triggers of an X-ray binary's
    outburst.
    """
    busy_radius_deg: Annotated[Number, Field(ge=0, le=180)] = 15
    """A source loses its exposure during an X-ray binary's outburst, or while the Sun emits short spikes, if it lies
    within this angle of the binary or the Sun.
    """
