"""The settings that flag the triggers of periods of high activity, a step that the paper does not have."""

from typing import Annotated, Literal

from pydantic import Field

from magnetrawl.config._origins import Differs
from magnetrawl.config._types import Increasing, NonNegative, Number, Positive, Probability, Section

_Longitude = Annotated[Number, Field(ge=-180, le=180)]
_Latitude = Annotated[Number, Field(ge=-90, le=90)]


class HighActivity(Section):
    """The flags for triggers in periods of high activity, which fill the column `busy`.

    The causes are solar flares, bright X-ray pulsars, and the rise of the background near the South Atlantic Anomaly
    (SAA), which the keys call a ramp. A trigger is flagged, and left out of the magnetar-like sample, only if a cause
    is present and also explains the trigger's counts. See [periods of high activity](method/high-activity.md).
    """

    causes: Annotated[
        tuple[Literal["solar_flare", "saa_ramp", "pulsar"], ...], Differs((), "Sec. 3 has no such cut")
    ] = ("solar_flare", "saa_ramp", "pulsar")
    """The causes for which triggers are flagged in the column `busy`, and left out of the magnetar-like sample.
    `saa_ramp` is the background rise near the South Atlantic Anomaly (SAA). An empty list switches the flags off.
    """
    max_unexplained_share: NonNegative = 0.15
    """A pulsar or a background rise near the South Atlantic Anomaly explains a trigger's counts unless a burst fits
    them better, in twice the log Bayes factor, by more than this fraction of the trigger's squared SNR. Raising it
    flags more triggers.
    """
    max_unexplained_flare_share: NonNegative = 0.08
    """A solar flare explains a trigger's counts unless a burst fits them better, in twice the log Bayes factor, by more
    than this fraction of the trigger's squared SNR. The default is lower than that of `max_unexplained_share`, because
    a flare is allowed a wider choice of spectra.
    """
    min_glow_rate_hz: Positive = 200
    """A solar flare is present only if slowly varying emission (the key's "glow") adds at least this count rate to one
    detector below 23 keV.
    """
    max_glow_hardness: Positive = 0.3
    """Slowly varying emission counts as a solar flare only if its count rate in 23–110 keV is at most this fraction of
    its rate below 23 keV. A magnetar adds about as much in both bands.
    """
    max_ramp_distance_s: Annotated[Number, Field(gt=0, le=300)] = 200
    """A trigger can be attributed to a background rise (the key's "ramp") near the South Atlantic Anomaly (SAA) only if
    the data begin or end within this time of the trigger. GBM is switched off inside the SAA.
    """
    min_ramp_rise: Positive = 0.3
    """A background rise (the key's "ramp") from the South Atlantic Anomaly (SAA) is present only if the background
    above 50 keV is raised by at least this fraction where the data begin or end. This limit applies where Fermi is
    outside the region that `saa_longitude_deg` and `saa_latitude_deg` define as near the SAA.
    """
    min_ramp_rise_near_saa: Positive = 0.05
    """Where Fermi is near the South Atlantic Anomaly (SAA), the background above 50 keV needs to be raised by only this
    fraction at the beginning or end of the data to count as a rise caused by the SAA (the key's "ramp").
    """
    saa_longitude_deg: Annotated[tuple[_Longitude, _Longitude], Increasing] = (-115, 55)
    """The range of Fermi's geographic longitude, counted eastward, that is treated as near the South Atlantic Anomaly.
    The latitude must also lie in `saa_latitude_deg`.
    """
    saa_latitude_deg: Annotated[tuple[_Latitude, _Latitude], Increasing] = (-35, 10)
    """The range of Fermi's geographic latitude that is treated as near the South Atlantic Anomaly. The longitude must
    also lie in `saa_longitude_deg`.
    """
    max_ramp_excess_share: Positive = 0.5
    """A trigger is attributed to a background rise (the key's "ramp") near the South Atlantic Anomaly only if its
    counts exceed the background by at most this fraction. A brighter trigger is not flagged.
    """
    min_pulse_power: Annotated[Number, Field(ge=12)] = 25
    """A pulsar is taken to be present in the light curve around a trigger only if the strongest harmonic of its period
    has at least this many times the mean power at neighbouring frequencies.
    """
    min_pulse_duty: Probability = 0.1
    """A pulsar is taken to be present in the light curve around a trigger only if the folded pulse is above half its
    height for at least this fraction of the cycle. Evenly spaced short bursts would give a narrower pulse.
    """
    min_pulse_steadiness: Probability = 0.5
    """A pulsar is present only if the pulsation keeps at least this fraction of its strength throughout the minutes
    before the trigger, or throughout those after it. The pulsating tail of a magnetar flare fades, and so fails this
    test.
    """
    max_snr_above_pulse: Positive = 4.5
    """A trigger is attributed to a pulsar only if it is at most this many σ above the same phase of the neighbouring
    cycles.
    """
