"""Simulate one day of a GBM archive: a continuous segment of data, at a time when the active sources are visible.

TTE files list GBM's time-tagged events, and a poshist file gives Fermi's position and attitude. The truth table lists
what was simulated, for comparison with what the search finds.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from magnetrawl.config import SimulatedMagnetar, SimulatedPulsar, Simulation
from magnetrawl.gbm import Attitude, Database
from magnetrawl.simulate._background import draw_detectors
from magnetrawl.simulate._high_activity import pulsar, saa_rise
from magnetrawl.simulate._nuisances import LONGEST_NUISANCE_S, NUISANCES
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._population import draw_snr, gamma_ray_burst, magnetar_burst, multi_pulse_grb, solar_spike
from magnetrawl.simulate._transients import Burst, Instrument, recorded, with_transients
from magnetrawl.simulate._writers import write_hourly_tte, write_poshist
from magnetrawl.sky import ra_dec_deg, random_directions, sun_direction, unit_vector
from magnetrawl.stats import generator
from magnetrawl.timing import Intervals, day_span_met

_SPACING_S = 2
"""The shortest time between two scheduled transients, or between one and an end of the data."""
_STORM_GAP_S = 0.3
"""In a burst storm (a rapid series of bursts), the shortest time from the end of one burst to the start of the next."""
_MEAN_STORM_WAIT_S = 1.2
"""The mean of the exponentially distributed wait that is added to `_STORM_GAP_S`."""


def _is_active(source: SimulatedMagnetar | SimulatedPulsar, day: date) -> bool:
    """Return True if the day lies within the source's period of activity."""
    return (source.first_day or day) <= day <= (source.last_day or day)


def _source_directions(day: date, settings: Simulation) -> np.ndarray:
    """Return unit vectors toward the day's active sources, including the Sun if solar spikes are simulated."""
    sources: list[SimulatedMagnetar | SimulatedPulsar] = [*settings.magnetars, *settings.pulsars]
    directions = [unit_vector(source.ra_deg, source.dec_deg) for source in sources if _is_active(source, day)]
    if settings.solar_spikes_per_day:
        directions.append(sun_direction(day_span_met(day)[0]))
    return np.reshape(directions, (-1, 3))


def _choose_start_met(day: date, directions: np.ndarray, length_s: int, rng: np.random.Generator) -> int:
    """Choose the start of the data: of 40 random times, the one at which the sources are least occulted.

    The times avoid midnight, so that the search of one day never needs the files of another.
    """
    starts_met = day_span_met(day)[0] + rng.integers(3600, 20 * 3600, 40)

    def in_view(start_met: int) -> int:
        attitude = survey_attitude(np.linspace(start_met, start_met + length_s, 3))
        return sum(int(attitude.at(met).sees(directions).sum()) for met in attitude.met)

    return int(max(starts_met, key=in_view))


def _storm(magnetar: SimulatedMagnetar, rng: np.random.Generator) -> Iterator[Burst]:
    """Yield the bursts of one burst storm, starting at time zero."""
    start_s = 0.0
    for _ in range(magnetar.storm_bursts):
        burst = magnetar_burst(magnetar.name, magnetar.ra_deg, magnetar.dec_deg, start_s, rng)
        yield burst
        start_s += burst.light_curve.length_s + _STORM_GAP_S + rng.exponential(_MEAN_STORM_WAIT_S)


def _series(
    day: date, magnetars: list[SimulatedMagnetar], settings: Simulation, rng: np.random.Generator
) -> Iterator[list[Burst]]:
    """Yield the day's magnetar bursts and GRBs as series that start at time zero. Only a storm has several bursts."""
    yield from (list(_storm(magnetar, rng)) for magnetar in magnetars if magnetar.storm_day == day)
    for number in range(rng.poisson(settings.grbs_per_day)):
        ra_deg, dec_deg = map(float, ra_dec_deg(random_directions(rng, 1)[0]))
        yield [gamma_ray_burst(f"GRB {day:%y%m%d}-{number + 1}", ra_deg, dec_deg, 0, rng)]
    for magnetar in magnetars:
        for _ in range(magnetar.bursts_per_day):
            yield [magnetar_burst(magnetar.name, magnetar.ra_deg, magnetar.dec_deg, 0, rng)]


def _magnetar_like_series(
    day: date, met: float, settings: Simulation, rng: np.random.Generator
) -> Iterator[list[Burst]]:
    """Yield series of bursts that can be mistaken for a magnetar's: soft multi-pulse GRBs and solar spikes."""
    for number in range(rng.poisson(settings.multi_pulse_grbs_per_day)):
        ra_deg, dec_deg = map(float, ra_dec_deg(random_directions(rng, 1)[0]))
        yield multi_pulse_grb(f"Soft GRB {day:%y%m%d}-{number + 1}", ra_deg, dec_deg, rng)
    ra_deg, dec_deg = map(float, ra_dec_deg(sun_direction(met)))
    for _ in range(rng.poisson(settings.solar_spikes_per_day)):
        yield [solar_spike(ra_deg, dec_deg, rng)]


class _Schedule:
    """The times that are still free, from which start times are drawn so that no two transients overlap."""

    def __init__(self, span: Intervals, rng: np.random.Generator) -> None:
        self._free, self._rng = span.padded(-_SPACING_S), rng

    def reserve(self, length_s: float) -> float | None:
        """Reserve a random free interval of this length and return its start, or return None if none is long enough."""
        possible_starts = Intervals.of(self._free.starts, self._free.stops - length_s)
        if not len(possible_starts):
            return None
        start_met = possible_starts.random_time(self._rng)
        self._free -= Intervals.of(start_met, start_met + length_s).padded(_SPACING_S)
        return start_met


def _scheduled(series: list[Burst], schedule: _Schedule, attitude: Attitude) -> list[Burst]:
    """Move a series of bursts to a free time. Drop the occulted bursts, or the whole series if no time is free."""
    if (start_met := schedule.reserve(series[-1].start_met + series[-1].light_curve.length_s)) is None:
        return []
    moved = [replace(burst, start_met=burst.start_met + start_met) for burst in series]
    return [burst for burst in moved if attitude.at(burst.start_met).sees(unit_vector(burst.ra_deg, burst.dec_deg))]


def simulate_day(day: date, folder: Path, database: Database, settings: Simulation, seed: int) -> list[dict[str, Any]]:
    """Write one day's simulated TTE and poshist files.

    Parameters
    ----------
    day
        The UTC day.
    folder
        The folder to write into.
    database
        The response database.
    settings
        The sources, the background and the amount of data to simulate.
    seed
        The run's random seed.

    Returns
    -------
    list[dict[str, Any]]
        The rows of the truth table, one for each simulated transient or pulsar pulse, in order of time.
    """
    rng = generator(seed, "simulate", day)
    magnetars = [m for m in settings.magnetars if _is_active(m, day)]
    start_met = _choose_start_met(day, _source_directions(day, settings), settings.seconds_per_day, rng)
    stop_met = start_met + settings.seconds_per_day
    attitude = survey_attitude(np.arange(start_met - 60.0, stop_met + 60.0))
    detectors = draw_detectors(rng, settings.background_hz)
    instrument = Instrument(database, {name: detector.edges_kev for name, detector in detectors.items()}, attitude)

    def rates_hz(met: float) -> dict[str, np.ndarray]:
        return {name: detector.rates_hz(met) for name, detector in detectors.items()}

    snr_ranges = {magnetar.name: magnetar.snr for magnetar in magnetars}
    transients, schedule = [], _Schedule(Intervals.of(start_met, stop_met), rng)
    # `observe` turns a burst into expected counts, at the brightness that gives it the drawn SNR in the search.
    for series in filter(None, _series(day, magnetars, settings, rng)):
        for burst in _scheduled(series, schedule, attitude):
            snr = draw_snr(*snr_ranges.get(burst.source) or settings.snr, rng)
            transients.append(instrument.observe(burst, rates_hz(burst.start_met), snr=snr))
    # Nuisances are signals that cause false triggers, such as particle events and solar flares.
    for nuisance in NUISANCES.values():
        for _ in range(rng.poisson(settings.nuisances_per_day)):
            met = schedule.reserve(LONGEST_NUISANCE_S)
            if met and (transient := nuisance(instrument, met, rates_hz(met), draw_snr(*settings.snr, rng), rng)):
                transients.append(transient)

    # The following transients use a separate random generator, so that enabling them does not change the transients
    # above. Its name, "simulate busy", is part of its seed.
    activity_rng = generator(seed, "simulate busy", day)
    for series in _magnetar_like_series(day, start_met, settings, activity_rng):
        for burst in _scheduled(series, schedule, attitude):
            snr = draw_snr(*settings.snr, activity_rng)
            transients.append(instrument.observe(burst, rates_hz(burst.start_met), snr=snr))
    # On this fraction of the days, one end of the data meets the South Atlantic Anomaly (SAA), where the particle
    # background rises. The attitude is flagged as in the SAA from 1 s beyond that end.
    if activity_rng.uniform() < settings.saa_ramp_share:
        saa_end_met, other_end_met = activity_rng.permutation([start_met, stop_met]).tolist()
        transients.append(saa_rise(rates_hz(saa_end_met), saa_end_met, other_end_met, activity_rng))
        attitude = replace(attitude, in_saa=(attitude.met - saa_end_met) * np.sign(saa_end_met - other_end_met) > 1)
    truth = [dict(transient.truth) for transient in transients]
    for source in settings.pulsars:
        if _is_active(source, day):
            pieces, pulses = pulsar(source, instrument, start_met, stop_met, activity_rng)
            transients += pieces
            truth += pulses

    write_poshist(folder / f"glg_poshist_all_{day:%y%m%d}_v00.fit", attitude)
    for detector in detectors.values():
        # `recorded` applies the detector's dead time and the resolution of its clock.
        write_hourly_tte(folder, recorded(with_transients(detector.events(start_met, stop_met, rng), transients, rng)))
    return sorted(truth, key=lambda row: row["met"])
