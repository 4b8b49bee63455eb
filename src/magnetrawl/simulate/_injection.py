"""Inject simulated bursts into the user's own data, and record whether the search finds them.

On-time triggers are those of the real data (`slide` is 0), as opposed to the time slides that measure the noise. A
trigger's boxcar is the interval over which its counts were summed.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from magnetrawl.config import Injections
from magnetrawl.errors import InputError
from magnetrawl.gbm import Attitude, Database, EventStream, Groups
from magnetrawl.search import ChunkSearch, Recording, chunk_spans, read_chunk
from magnetrawl.simulate._population import CUTOFF_BETA
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst, Instrument, recorded, with_transients
from magnetrawl.sky import ra_dec_deg, random_directions
from magnetrawl.tables import VETO_STATISTICS
from magnetrawl.timing import Intervals, day_span_met

_BACKGROUND_S = 10
"""The background for a burst's expected SNR is measured within this time before and after the burst's start."""
_REPORTED = ["snr", "duration", *(field.name for field in VETO_STATISTICS)]
"""The columns that are copied from the trigger that recovers an injected burst."""


def injection_times_met(
    day: date, lost: list[dict[str, Any]], detections: pd.DataFrame, settings: Injections, rng: np.random.Generator
) -> np.ndarray:
    """Draw the times of a day's injections, away from each other, from data gaps and from the day's real triggers.

    Parameters
    ----------
    day
        The UTC day.
    lost
        The day's lost times, from the column `lost` of its live time table.
    detections
        The day's table of detections. Only the on-time rows are used.
    settings
        The number of injections, their spacing and their range of durations.
    rng
        The random generator.

    Returns
    -------
    numpy.ndarray
        The start times of the bursts in MET seconds, in increasing order.
    """
    # A loss is an interval that could not be searched. Only those that affect all detectors are avoided.
    gaps = [(loss["start_met"], loss["stop_met"]) for loss in lost if loss["detector"] == "all"]
    on_time = detections[detections["slide"] == 0]
    # The columns `episode_start_met` and `episode_stop_met` bound the continuous emission around a trigger.
    excluded = Intervals.of(*np.reshape(gaps, (-1, 2)).T) | Intervals.of(
        on_time["episode_start_met"], on_time["episode_stop_met"]
    )
    times_met = np.arange(*day_span_met(day), settings.spacing_s)
    times_met += rng.uniform(0, 0.1 * settings.spacing_s, len(times_met))
    # The margin is twice the longest T90 (`t90_s[1]`), plus half a second.
    free = times_met[~excluded.padded(2 * settings.t90_s[1] + 0.5).contains(times_met)]
    return np.sort(rng.permutation(free)[: settings.bursts_per_day])


def _draw_burst(
    start_met: float, attitude: Attitude, settings: Injections, rng: np.random.Generator
) -> tuple[Burst, float]:
    """Draw a burst from a random direction that is not occulted. Return the burst and its fluence in erg/cm²."""
    ranges = np.log([settings.fluence_erg_cm2, settings.t90_s, settings.epeak_kev])
    fluence_erg_cm2, t90_s, epeak_kev = np.exp(rng.uniform(ranges[:, 0], ranges[:, 1]))
    directions = random_directions(rng, 100)
    ra_deg, dec_deg = map(float, ra_dec_deg(directions[attitude.at(start_met).sees(directions)][0]))
    # Half of the bursts have one pulse, a quarter have two, and a quarter have three.
    light_curve = LightCurve.pulses(t90_s, rng.choice([1, 1, 2, 3]), rng)
    # With `CUTOFF_BETA` as its high-energy index, the Band spectrum is practically a cut-off power law.
    burst = Burst(
        "magnetar", "injection", ra_deg, dec_deg, start_met, light_curve, settings.alpha, CUTOFF_BETA, epeak_kev
    )
    return burst, fluence_erg_cm2


def _background_hz(recording: Recording, met: float) -> dict[str, np.ndarray]:
    """Return each detector's mean rate per channel around a time.

    A detector without data at that time gets a huge rate, so that it adds nothing to the expected SNR.
    """
    spectra = {}
    # A piece has one detector's compressed events from one file.
    for detector in {piece.detector for piece in recording.pieces}:
        nearby = [
            piece.between(met - _BACKGROUND_S, met + _BACKGROUND_S).unpacked() for piece in recording.of(detector)
        ]
        exposure_s = sum(piece.live.total_s for piece in nearby)
        counts = np.sum([piece.spectrum() for piece in nearby], axis=0)
        spectra[detector] = counts / exposure_s if exposure_s else np.full(len(counts), 1e12)
    return spectra


def inject_day(
    times_met: np.ndarray,
    stream: EventStream,
    search: ChunkSearch,
    database: Database,
    *,
    groups: Groups,
    settings: Injections,
    rng: np.random.Generator,
) -> Iterator[dict[str, Any]]:
    """Add simulated bursts to a day's events, and search the data again.

    Parameters
    ----------
    times_met
        The start times of the bursts in MET seconds, in increasing order.
    stream
        The day's real events.
    search
        The search to run on each chunk of data.
    database
        The response database.
    groups
        The channel groups of the search.
    settings
        The ranges from which the bursts' properties are drawn.
    rng
        The random generator.

    Yields
    ------
    dict[str, Any]
        One row of the injections table for each burst. It has the burst's true properties, and the statistics of the
        highest-SNR trigger whose boxcar overlaps the burst, if there is such a trigger.
    """
    for start_met, stop_met in chunk_spans(search.day):
        recording = read_chunk(stream, groups, start_met, stop_met)
        # The core is the chunk's own time. The recording also has margins, which overlap the neighbouring chunks.
        core = Intervals.of(start_met, stop_met)
        if not len(starts_met := times_met[core.contains(times_met)]):
            continue
        # Each injection needs a time at which some detector was recording and Fermi's attitude is known.
        if not np.all((recording.any_live & search.attitude.known).contains(starts_met)):
            raise InputError(search.day, "injections need the raw files that the search read, and some are gone")
        instrument, transients = Instrument(database, recording.edges_kev(core), search.attitude), []
        for met in starts_met:
            burst, fluence_erg_cm2 = _draw_burst(met, search.attitude, settings, rng)
            transients.append(
                instrument.observe(burst, _background_hz(recording, met), fluence_erg_cm2=fluence_erg_cm2)
            )
        # `recorded` applies the dead time and the clock's resolution to the real and the injected events together.
        recording = replace(
            recording,
            pieces=[recorded(with_transients(piece.unpacked(), transients, rng)) for piece in recording.pieces],
        )
        chunk = search(recording, int(starts_met[0]), int(starts_met[-1]) + 1)
        # Only the span of the start times was searched, so a burst's trigger may lie just outside it (`in_margins`).
        rows = [row for row, _ in chunk.detections + chunk.in_margins]
        for transient in transients:
            half_length_s = transient.light_curve.length_s / 2
            matching = [
                row
                for row in rows
                if abs(row["met"] - transient.start_met - half_length_s) <= half_length_s + row["duration"] / 2
            ]
            best = max(matching, key=lambda row: row["snr"], default={})
            truth = {name: value for name, value in transient.truth.items() if name not in ("kind", "source")}
            yield truth | {"found": bool(matching)} | {name: best.get(name) for name in _REPORTED}
