"""One simulated day: a stretch of data at a time when the active magnetars are in view."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from magnetrawl.config import SimulatedMagnetar, SimulatedPulsar, Simulation
from magnetrawl.gbm import Attitude, Database
from magnetrawl.simulate._background import draw_detectors
from magnetrawl.simulate._high_activity import pulsar, saa_ramp
from magnetrawl.simulate._nuisances import LONGEST_NUISANCE_S, NUISANCES
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._population import draw_snr, gamma_ray_burst, magnetar_burst, multi_pulse_grb, solar_spike
from magnetrawl.simulate._transients import Burst, Instrument, recorded, with_transients
from magnetrawl.simulate._writers import write_hourly_tte, write_poshist
from magnetrawl.sky import ra_dec_deg, random_directions, sun_direction, unit_vector
from magnetrawl.stats import generator
from magnetrawl.timing import Intervals, day_span_met

_SPACING_S = 2
_STORM_GAP_S = 0.3
_MEAN_STORM_WAIT_S = 1.2


def _is_active(source: SimulatedMagnetar | SimulatedPulsar, day: date) -> bool:
    return (source.first_day or day) <= day <= (source.last_day or day)


def _wanted_in_view(day: date, settings: Simulation) -> np.ndarray:
    """The directions of the day's sources."""
    sources: list[SimulatedMagnetar | SimulatedPulsar] = [*settings.magnetars, *settings.pulsars]
    directions = [unit_vector(source.ra_deg, source.dec_deg) for source in sources if _is_active(source, day)]
    if settings.solar_spikes_per_day:
        directions.append(sun_direction(day_span_met(day)[0]))
    return np.reshape(directions, (-1, 3))


def _choose_start_met(day: date, directions: np.ndarray, length_s: int, rng: np.random.Generator) -> int:
    """A start away from midnight, so that no day's files matter to another's search."""
    starts_met = day_span_met(day)[0] + rng.integers(3600, 20 * 3600, 40)

    def in_view(start_met: int) -> int:
        attitude = survey_attitude(np.linspace(start_met, start_met + length_s, 3))
        return sum(int(attitude.at(met).sees(directions).sum()) for met in attitude.met)

    return int(max(starts_met, key=in_view))


def _storm(magnetar: SimulatedMagnetar, rng: np.random.Generator) -> Iterator[Burst]:
    start_s = 0.0
    for _ in range(magnetar.storm_bursts):
        burst = magnetar_burst(magnetar.name, magnetar.ra_deg, magnetar.dec_deg, start_s, rng)
        yield burst
        start_s += burst.light_curve.length_s + _STORM_GAP_S + rng.exponential(_MEAN_STORM_WAIT_S)


def _series(
    day: date, magnetars: list[SimulatedMagnetar], settings: Simulation, rng: np.random.Generator
) -> Iterator[list[Burst]]:
    """The day's bursts, in series that each start at time zero: a storm is one series, any other burst its own."""
    yield from (list(_storm(magnetar, rng)) for magnetar in magnetars if magnetar.storm_day == day)
    for number in range(rng.poisson(settings.grbs_per_day)):
        ra_deg, dec_deg = map(float, ra_dec_deg(random_directions(rng, 1)[0]))
        yield [gamma_ray_burst(f"GRB {day:%y%m%d}-{number + 1}", ra_deg, dec_deg, 0, rng)]
    for magnetar in magnetars:
        for _ in range(magnetar.bursts_per_day):
            yield [magnetar_burst(magnetar.name, magnetar.ra_deg, magnetar.dec_deg, 0, rng)]


def _impostors(day: date, met: float, settings: Simulation, rng: np.random.Generator) -> Iterator[list[Burst]]:
    """Series of bursts that pass for a magnetar's."""
    for number in range(rng.poisson(settings.multi_pulse_grbs_per_day)):
        ra_deg, dec_deg = map(float, ra_dec_deg(random_directions(rng, 1)[0]))
        yield multi_pulse_grb(f"Soft GRB {day:%y%m%d}-{number + 1}", ra_deg, dec_deg, rng)
    ra_deg, dec_deg = map(float, ra_dec_deg(sun_direction(met)))
    for _ in range(rng.poisson(settings.solar_spikes_per_day)):
        yield [solar_spike(ra_deg, dec_deg, rng)]


class _Timetable:
    """Hands out times, so that no two events overlap."""

    def __init__(self, span: Intervals, rng: np.random.Generator) -> None:
        self._free, self._rng = span.padded(-_SPACING_S), rng

    def book(self, length_s: float) -> float | None:
        """The start of a random free span, or None if there is no room."""
        room = Intervals.of(self._free.starts, self._free.stops - length_s)
        if not len(room):
            return None
        start_met = room.random_time(self._rng)
        self._free -= Intervals.of(start_met, start_met + length_s).padded(_SPACING_S)
        return start_met


def _scheduled(series: list[Burst], timetable: _Timetable, attitude: Attitude) -> list[Burst]:
    """Move a series to a free time. Bursts that find no room or are occulted are dropped."""
    if (start_met := timetable.book(series[-1].start_met + series[-1].light_curve.length_s)) is None:
        return []
    moved = [replace(burst, start_met=burst.start_met + start_met) for burst in series]
    return [burst for burst in moved if attitude.at(burst.start_met).sees(unit_vector(burst.ra_deg, burst.dec_deg))]


def simulate_day(day: date, folder: Path, database: Database, settings: Simulation, seed: int) -> list[dict[str, Any]]:
    """Write the day's TTE and poshist files into a folder, and return what was put into them."""
    rng = generator(seed, "simulate", day)
    magnetars = [m for m in settings.magnetars if _is_active(m, day)]
    start_met = _choose_start_met(day, _wanted_in_view(day, settings), settings.seconds_per_day, rng)
    stop_met = start_met + settings.seconds_per_day
    attitude = survey_attitude(np.arange(start_met - 60.0, stop_met + 60.0))
    detectors = draw_detectors(rng, settings.background_hz)
    instrument = Instrument(database, {name: detector.edges_kev for name, detector in detectors.items()}, attitude)

    def rates_hz(met: float) -> dict[str, np.ndarray]:
        return {name: detector.rates_hz(met) for name, detector in detectors.items()}

    snr_ranges = {magnetar.name: magnetar.snr for magnetar in magnetars}
    transients, timetable = [], _Timetable(Intervals.of(start_met, stop_met), rng)
    for series in filter(None, _series(day, magnetars, settings, rng)):
        for burst in _scheduled(series, timetable, attitude):
            snr = draw_snr(*snr_ranges.get(burst.source) or settings.snr, rng)
            transients.append(instrument.observe(burst, rates_hz(burst.start_met), snr=snr))
    for nuisance in NUISANCES.values():
        for _ in range(rng.poisson(settings.nuisances_per_day)):
            met = timetable.book(LONGEST_NUISANCE_S)
            if met and (transient := nuisance(instrument, met, rates_hz(met), draw_snr(*settings.snr, rng), rng)):
                transients.append(transient)

    # These draw from a generator of their own, so that the events above stay as they are without them.
    busy_rng = generator(seed, "simulate busy", day)
    for series in _impostors(day, start_met, settings, busy_rng):
        for burst in _scheduled(series, timetable, attitude):
            snr = draw_snr(*settings.snr, busy_rng)
            transients.append(instrument.observe(burst, rates_hz(burst.start_met), snr=snr))
    if busy_rng.uniform() < settings.saa_ramp_share:
        end_met, other_end_met = busy_rng.permutation([start_met, stop_met]).tolist()
        transients.append(saa_ramp(rates_hz(end_met), end_met, other_end_met, busy_rng))
        attitude = replace(attitude, in_saa=(attitude.met - end_met) * np.sign(end_met - other_end_met) > 1)
    truth = [dict(transient.truth) for transient in transients]
    for source in settings.pulsars:
        if _is_active(source, day):
            pieces, pulses = pulsar(source, instrument, start_met, stop_met, busy_rng)
            transients += pieces
            truth += pulses

    write_poshist(folder / f"glg_poshist_all_{day:%y%m%d}_v00.fit", attitude)
    for detector in detectors.values():
        write_hourly_tte(folder, recorded(with_transients(detector.events(start_met, stop_met, rng), transients, rng)))
    return sorted(truth, key=lambda row: row["met"])
