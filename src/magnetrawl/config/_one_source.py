"""Settings of a run on one source."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from magnetrawl.config._types import NonNegative, Number, OpenProbability, Positive, Section


class NamedSource(Section):
    """The source that a run is about. A known magnetar needs only its name, as in `source: SGR 1935+2154`."""

    name: Annotated[str, Field(min_length=1)]
    """Its name, which its bursts get in the catalog."""
    ra_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    """Its right ascension (J2000), if it is not a known magnetar."""
    dec_deg: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """Its declination."""

    @model_validator(mode="before")
    @classmethod
    def _a_name_is_enough(cls, given: Any) -> Any:
        return {"name": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        if (self.ra_deg is None) != (self.dec_deg is None):
            raise ValueError("should have both ra_deg and dec_deg, or neither")
        return self


class SourceSearch(Section):
    """The deeper search toward `source`. It runs in the day's pass over the raw files."""

    min_snr: Annotated[Number, Field(ge=3, le=6)] = 3.3
    """Peaks from this directed SNR on are weighed. Even in a storm, fainter ones are more likely noise."""
    snr_slope: Annotated[Number, Field(ge=0.2, le=2)] = 0.8
    """The number of the source's bursts above an SNR falls as this power of it. Fluences have a slope near 0.7."""
    duration_s: Annotated[Number, Field(ge=0.003, le=5)] = 0.06
    """The median width of the boxcar that suits a faint burst, which is about half its T90."""
    duration_scatter: Positive = 0.9
    """The standard deviation of the natural logarithm of that width."""
    unusual_share: OpenProbability = 0.05
    """This share of the bursts may have any duration, and the same share any peak energy."""
    response_blur_deg: Annotated[Number, Field(ge=0, le=20)] = 4
    """The templates average the response at the source and this far around it, for the response's error."""
    longest_on_glow_s: Annotated[Number, Field(ge=0.02, le=1)] = 0.35
    """Amid slowly varying emission, a burst up to this long is measured against the level just beside it."""
    min_glow_contrast: Annotated[Number, Field(ge=1)] = 2
    """Amid such emission, a burst must be this many times as bright as that is. Anything fainter is part of it."""
    brightest_glow_flux: Positive = 40
    """Emission above this flux, in photons/cm²/s, is a burst or a flare of its own whatever lies beside it."""
    glow_sigma: Positive = 4
    """Slow emission is present where the count rate in half seconds, without short bursts, varies by this many σ."""


class SourceProbability(Section):
    """How a burst is weighed as the source's, against noise and against other transients."""

    min_probability: Annotated[Number, Field(ge=0.1, lt=1)] = 0.5
    """A burst whose `source_probability` is above this gets the source's name. Below 0.1, no events are kept."""
    epeak_kev: Annotated[Number, Field(ge=10, le=1000)] = 35
    """The median peak energy of the source's bursts."""
    epeak_scatter: Positive = 0.4
    """The standard deviation of its natural logarithm."""
    gamma_ray_bursts_per_day: NonNegative = 2
    """Their rate above an SNR of 6.3, anywhere on the sky."""
    solar_flares_per_day: NonNegative = 5
    """The same for triggers from the Sun. Those around a time count as well."""
    other_transients_per_day: Positive = 2
    """The same for all else, of any spectrum and duration: other magnetars, binaries and particles."""
    full_veto_snr: NonNegative = 9
    """Below this SNR the vetoes also remove real bursts, so one that fails narrowly is weighed and not dropped."""
    faults_per_day: NonNegative = 100
    """The rate of instrumental faults against which it is then weighed."""
    max_systematic_deg: Annotated[Number, Field(ge=5, le=180)] = 30
    """The systematic error is cut off here, or in a storm its tail would claim every burst on the sky."""
    confusion_radius_deg: Annotated[Number, Field(ge=0, le=90)] = 10
    """GBM cannot tell the source from another this close. Bursts that repeat from farther away are another's."""
