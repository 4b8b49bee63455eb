"""Turn a burst's spectrum, position and light curve into events in each GBM detector, including dead time.

A boxcar is a time interval over which the counts are summed. The best boxcar is the one in which the search would
expect the highest SNR. The truth table lists what was simulated, for comparison with what the search finds.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from magnetrawl.config import Channels, Search
from magnetrawl.gbm import (
    CHANNELS,
    DETECTORS,
    OVERFLOW_CHANNEL,
    Attitude,
    BurstResponse,
    Database,
    Events,
    Groups,
    atmospheric_column_g_cm2,
    atmospheric_transmission,
    ray_height_km,
)
from magnetrawl.search import amplitude_for_sigma, expected_sigma
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.sky import unit_vector
from magnetrawl.spectra import band_photons, energy_erg
from magnetrawl.timing import utc_from_met

FLUENCE_BAND_KEV = (8.0, 200.0)
_CLOCK_TICK_S = 2e-6
"""The resolution of GBM's event times."""
_DURATIONS_S = np.array(Search().durations_s)
"""The boxcar durations that the search tries by default."""


@dataclass(frozen=True)
class Burst:
    """A burst's position, light curve and Band spectrum. `Instrument.observe` sets its brightness."""

    kind: str
    source: str
    ra_deg: float
    dec_deg: float
    start_met: float
    light_curve: LightCurve
    alpha: float
    beta: float
    epeak_kev: float


@dataclass(frozen=True)
class Transient:
    """Any signal that adds events, given as its mean counts in each detector's channels and its light curve."""

    start_met: float
    light_curve: LightCurve
    counts: Mapping[str, np.ndarray]
    truth: Mapping[str, Any]
    """The transient's row of the truth table."""


class Instrument:
    """A set of GBM detectors with their channel edges and attitude, which converts bursts into expected counts."""

    def __init__(self, database: Database, edges_kev: Mapping[str, np.ndarray], attitude: Attitude) -> None:
        self.attitude = attitude
        self.edges_kev = {name: edges_kev[name] for name in DETECTORS if name in edges_kev}
        self._response = BurstResponse(database, self.edges_kev)
        groups = Groups(Channels())
        # True for the channels that the search uses. Any other channel has a group number beyond the last group.
        self._searched = np.concatenate([groups.of_channel(*item) < len(groups) for item in self.edges_kev.items()])

    def area_cm2(self, burst: Burst, photons: np.ndarray) -> np.ndarray:
        """Return the counts per unit photon fluence, (detectors, channels).

        Atmospheric absorption is applied above the Earth's limb, but a source on the Earth's disk is not occulted.
        """
        pointing = self.attitude.at(burst.start_met + burst.light_curve.length_s / 3)
        direction = unit_vector(burst.ra_deg, burst.dec_deg)
        # The column density of air is that along the line of sight, and follows from that ray's lowest altitude.
        if pointing.sees(direction) and (
            column_g_cm2 := atmospheric_column_g_cm2(ray_height_km(pointing.position_km, direction))
        ):
            photons = photons * atmospheric_transmission(column_g_cm2)
        area_cm2 = self._response.counts(photons, pointing.to_spacecraft(direction), pointing.earth_spacecraft)
        return np.asarray(area_cm2, float).reshape(-1, CHANNELS).clip(min=0)

    def _in_boxcars(
        self, counts: np.ndarray, light_curve: LightCurve, background_hz: Mapping[str, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the centre of the best boxcar of each duration, and its signal and background per channel."""
        centres_s, fractions = np.array([light_curve.brightest(duration_s) for duration_s in _DURATIONS_S]).T
        rates_hz = np.concatenate([background_hz[name] for name in self.edges_kev])[self._searched]
        return (
            centres_s,
            np.outer(fractions, counts.ravel()[self._searched]),
            np.outer(_DURATIONS_S, rates_hz.clip(min=1e-2)),
        )

    def scale_for_snr(
        self, counts: np.ndarray, light_curve: LightCurve, background_hz: Mapping[str, np.ndarray], snr: float
    ) -> float:
        """Return the factor by which the counts must be multiplied for the best boxcar to have this expected SNR."""
        _, signal, background = self._in_boxcars(counts, light_curve, background_hz)
        # Each duration needs its own factor to reach the SNR. The best boxcar is the one that needs the smallest.
        return float(np.min(amplitude_for_sigma(signal, background, snr)))

    def transient(
        self,
        start_met: float,
        light_curve: LightCurve,
        counts: np.ndarray,
        background_hz: Mapping[str, np.ndarray],
        **truth: Any,
    ) -> Transient:
        """Make a transient from its counts, adding the time and expected SNR of its best boxcar to its truth row."""
        centres_s, signal, background = self._in_boxcars(counts, light_curve, background_hz)
        snr = np.asarray(expected_sigma(signal, background), float)
        met = start_met + centres_s[snr.argmax()]
        truth |= {"trigtime": utc_from_met(met), "met": met, "expected_snr": snr.max(), "t90": light_curve.t90_s}
        return Transient(start_met, light_curve, dict(zip(self.edges_kev, counts, strict=True)), truth)

    def observe(
        self,
        burst: Burst,
        background_hz: Mapping[str, np.ndarray],
        *,
        snr: float | None = None,
        fluence_erg_cm2: float = 0,
    ) -> Transient:
        """Make the transient of a burst, scaled to an expected SNR if one is given, and otherwise to a fluence."""
        photons = np.asarray(band_photons(burst.alpha, burst.beta, burst.epeak_kev))
        area_cm2, erg_per_photon = self.area_cm2(burst, photons), float(energy_erg(photons, FLUENCE_BAND_KEV))
        if snr is not None:
            fluence_erg_cm2 = erg_per_photon * self.scale_for_snr(area_cm2, burst.light_curve, background_hz, snr)
        counts = area_cm2 * fluence_erg_cm2 / erg_per_photon
        truth = {"kind": burst.kind, "source": burst.source, "ra": burst.ra_deg, "dec": burst.dec_deg}
        return self.transient(
            burst.start_met,
            burst.light_curve,
            counts,
            background_hz,
            **truth,
            fluence=fluence_erg_cm2,
            epeak=burst.epeak_kev,
        )


def with_transients(events: Events, transients: Iterable[Transient], rng: np.random.Generator) -> Events:
    """Add events drawn from the transients to one detector's events, before any are lost to dead time."""
    times, channels = [], []
    for transient in transients:
        channel = np.repeat(np.arange(CHANNELS, dtype=np.uint8), rng.poisson(transient.counts[events.detector]))
        times.append(transient.start_met + transient.light_curve.draw_times_s(len(channel), rng))
        channels.append(channel)
    return events.plus(times, channels)


def _in_order_of_arrival(met: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the order of the events and their times since the first, with random digits added below MET's precision.

    A float64 MET has steps of 0.1 µs, which would shorten the dead time by 1.4%. In addition, events with equal times
    are sorted by channel, so the softest would always be the one that is recorded.
    """
    time_s = met - met[:1] + np.spacing(met) * np.random.default_rng(len(met)).uniform(-0.5, 0.5, len(met))
    order = np.argsort(time_s, kind="stable")
    return order, time_s[order]


def recorded(events: Events) -> Events:
    """Apply the electronics: drop the events in another event's dead time, and round the times up to clock ticks."""
    kept, time_s = _in_order_of_arrival(events.met)
    dead_s = np.where(events.channel[kept] == OVERFLOW_CHANNEL, events.overflow_dead_time_s, events.dead_time_s)
    ready_s = time_s + dead_s
    while len(too_soon := np.flatnonzero(time_s[1:] < np.maximum.accumulate(ready_s)[:-1]) + 1):
        # A lost event causes no dead time. Each pass therefore removes only the events that lie in the dead time of an
        # event that is certain to be recorded.
        surely_ready_s = ready_s.copy()
        surely_ready_s[too_soon] = -np.inf
        lost = too_soon[time_s[too_soon] < np.maximum.accumulate(surely_ready_s)[too_soon]]
        kept, time_s, ready_s = (np.delete(values, lost) for values in (kept, time_s, ready_s))
    return replace(events, met=np.ceil(events.met[kept] / _CLOCK_TICK_S) * _CLOCK_TICK_S, channel=events.channel[kept])
