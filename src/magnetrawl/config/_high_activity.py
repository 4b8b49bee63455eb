"""Settings that tell the triggers of a solar flare, an SAA ramp or a pulsar from bursts."""

from typing import Annotated, Literal

from pydantic import Field

from magnetrawl.config._origins import Differs
from magnetrawl.config._types import Increasing, NonNegative, Number, Positive, Probability, Section

_Longitude = Annotated[Number, Field(ge=-180, le=180)]
_Latitude = Annotated[Number, Field(ge=-90, le=90)]


class HighActivity(Section):
    """Periods of high activity. A trigger is flagged if a flare, the SAA or a pulsar is present and explains it."""

    causes: Annotated[
        tuple[Literal["solar_flare", "saa_ramp", "pulsar"], ...], Differs((), "Sec. 3 has no such cut")
    ] = ("solar_flare", "saa_ramp", "pulsar")
    """The causes for which triggers are flagged."""
    max_unexplained_share: NonNegative = 0.15
    """A ramp or a pulsar explains a trigger's counts unless a burst fits them better by this share of the SNR²."""
    max_unexplained_flare_share: NonNegative = 0.08
    """The same for a solar flare, which has more spectra to choose from."""
    min_glow_rate_hz: Positive = 200
    """A solar flare adds at least this to one detector below 23 keV."""
    max_glow_hardness: Positive = 0.3
    """It adds at most this share of that in 23–110 keV. A magnetar adds about as much in both bands."""
    max_ramp_distance_s: Annotated[Number, Field(gt=0, le=300)] = 200
    """An SAA ramp reaches this far from an end of the data."""
    min_ramp_rise: Positive = 0.3
    """At that end the background above 50 keV is raised by at least this share."""
    min_ramp_rise_near_saa: Positive = 0.05
    """The same where Fermi is near the SAA."""
    saa_longitude_deg: Annotated[tuple[_Longitude, _Longitude], Increasing] = (-115, 55)
    """East longitudes that count as near the SAA."""
    saa_latitude_deg: Annotated[tuple[_Latitude, _Latitude], Increasing] = (-35, 10)
    """Latitudes that do."""
    max_ramp_excess_share: Positive = 0.5
    """A ramp's trigger stands at most this share above its background."""
    min_pulse_power: Annotated[Number, Field(ge=12)] = 25
    """A pulsar's strongest harmonic has at least this power, in units of the mean around it."""
    min_pulse_duty: Probability = 0.1
    """Its pulse is above half its height for at least this share of a cycle. Evenly spaced bursts are narrower."""
    min_pulse_steadiness: Probability = 0.5
    """Its pulsation keeps this share of its strength over minutes. The tail of a magnetar's flare fades."""
    max_snr_above_pulse: Positive = 4.5
    """A pulsar's trigger stands at most this far above the pulses around it."""
