"""The settings of a run on one source, which searches more deeply in that source's direction."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from magnetrawl.config._types import NonNegative, Number, OpenProbability, Positive, Section


class NamedSource(Section):
    """The source toward which a run searches more deeply.

    A known magnetar needs only its name, as in `source: SGR 1935+2154`. See [the search toward one
    source](method/one-source.md).
    """

    name: Annotated[str, Field(min_length=1)]
    """The name of the source, which its bursts get in the catalog's column `association`."""
    ra_deg: Annotated[Number, Field(ge=0, le=360)] | None = None
    """The right ascension of the source (J2000). It is needed only if the source is not a known magnetar."""
    dec_deg: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """The declination of the source (J2000). Give it together with `ra_deg`."""

    @model_validator(mode="before")
    @classmethod
    def _a_name_is_enough(cls, given: Any) -> Any:
        """Accept `source: NAME` as a short form of `source: {name: NAME}`."""
        return {"name": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _both_coordinates(self) -> Self:
        """Check that a position has both of its coordinates."""
        if (self.ra_deg is None) != (self.dec_deg is None):
            raise ValueError("should have both ra_deg and dec_deg, or neither")
        return self


class SourceSearch(Section):
    """The deeper search in the direction of the config's `source`.

    It runs while the blind search, which covers the whole sky, reads each day's raw files. Keys with "glow" refer to
    slowly varying emission, which a magnetar can show for minutes between its bursts. A boxcar is a time interval in
    which counts are summed. See [the directed search](method/one-source.md#the-directed-search).
    """

    min_snr: Annotated[Number, Field(ge=3, le=6)] = 3.3
    """A peak in the data is evaluated as a possible burst of the config's `source` if its SNR toward the source
    (`directed_snr`) reaches this value. Below the default, a peak is more likely to be noise even in a burst storm.
    """
    snr_slope: Annotated[Number, Field(ge=0.2, le=2)] = 0.8
    """The index k of the prior on the brightness of the source's bursts, N(>SNR) ∝ SNR^(−k). Magnetars' fluence
    distributions have an index near 0.7.
    """
    duration_s: Annotated[Number, Field(ge=0.003, le=5)] = 0.06
    """The median of the prior on the boxcar width (the length of the interval in which counts are summed) of a faint
    burst from the source. The best boxcar is about half as long as the burst's T90.
    """
    duration_scatter: Positive = 0.9
    """The width of the prior on a burst's boxcar width (the length of the interval in which its counts are summed), as
    the standard deviation of its natural logarithm.
    """
    unusual_share: OpenProbability = 0.05
    """The fraction of the source's bursts that the prior allows to have any duration, however far from the typical
    `duration_s`. An equal fraction may have any peak energy.
    """
    response_blur_deg: Annotated[Number, Field(ge=0, le=20)] = 4
    """Each template (the expected pattern of counts for one spectrum) is averaged over the source's position and
    directions this far from it, to allow for errors of the detector response.
    """
    longest_on_glow_s: Annotated[Number, Field(ge=0.02, le=1)] = 0.35
    """During slowly varying emission from the source (the key's "glow"), a burst up to this long is measured against
    the emission just before and after it, instead of against the usual background.
    """
    min_glow_contrast: Annotated[Number, Field(ge=1)] = 2
    """During slowly varying emission from the source (the key's "glow"), a burst must be at least this many times as
    bright as that emission. Anything fainter is treated as part of the emission.
    """
    brightest_glow_flux: Positive = 40
    """A trigger brighter than this flux, in photons/cm²/s, is always treated as a burst or flare of its own, and never
    as part of slowly varying emission (the key's "glow").
    """
    glow_sigma: Positive = 4
    """Slowly varying emission (the key's "glow") is present where the light curve toward the source, in steps of half a
    second and without short bursts, varies by more than this many σ.
    """


class SourceProbability(Section):
    """The probability that a detection is a burst of the config's `source`, and not noise or another transient.

    A detection is a trigger of the whole-sky search, or a fainter peak that only the search toward the source finds.
    The rates in this section count triggers above an SNR of 6.3. See [the
    probability](method/one-source.md#the-probability).
    """

    min_probability: Annotated[Number, Field(ge=0.1, lt=1)] = 0.5
    """A detection is attributed to the config's `source` if the probability that it is a burst of that source (the
    column `source_probability`) is above this value. The value cannot be below 0.1, because the search does not store
    the photons of less probable peaks.
    """
    epeak_kev: Annotated[Number, Field(ge=10, le=1000)] = 35
    """The median of the prior on the peak energy of the source's bursts."""
    epeak_scatter: Positive = 0.4
    """The width of the prior on the peak energy of the source's bursts, as the standard deviation of its natural
    logarithm.
    """
    gamma_ray_bursts_per_day: NonNegative = 2
    """The assumed rate of gamma-ray bursts above an SNR of 6.3, over the whole sky. They compete with the config's
    `source` to explain each detection.
    """
    solar_flares_per_day: NonNegative = 5
    """The assumed steady rate of triggers from the Sun above an SNR of 6.3. They compete with the config's `source` to
    explain each detection, and solar triggers that are seen around its time count in addition.
    """
    other_transients_per_day: Positive = 2
    """The assumed rate of all other transients above an SNR of 6.3, with any position, spectrum and duration. These
    include other magnetars, X-ray binaries and charged particles.
    """
    full_veto_snr: NonNegative = 9
    """Below this SNR the vetoes (the cuts against instrumental artefacts) also reject some real bursts. A fainter
    detection that fails a veto only narrowly is therefore still evaluated as a possible burst of the config's `source`,
    with an instrumental artefact as one more possible origin.
    """
    faults_per_day: NonNegative = 100
    """The assumed rate of instrumental artefacts (the key's "faults"), which compete with the source to explain a
    detection that narrowly failed a veto. Raising it makes such a detection less likely to be attributed to the source.
    """
    max_systematic_deg: Annotated[Number, Field(ge=5, le=180)] = 30
    """The distribution of GBM's systematic position error is cut off at this angle from the source. Without the cut,
    its tail would attribute bursts from anywhere on the sky to the source during a burst storm.
    """
    confusion_radius_deg: Annotated[Number, Field(ge=0, le=90)] = 10
    """GBM cannot distinguish the source from another one within this angle, and the results warn of any known magnetar
    that close. Bursts that repeat from a position farther away are attributed to another source.
    """
