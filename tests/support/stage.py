"""Provide `Stage`, a segment of simulated or real data to which a test adds bursts and which it then searches."""

import math
from datetime import date

import numpy as np
import pandas as pd

from magnetrawl.config import Channels, Search, Slides, Vetoes
from magnetrawl.gbm import DETECTORS, Groups, find_day_files, read_attitude, read_tte
from magnetrawl.search import ChunkSearch, Recording, search_day
from magnetrawl.search._day import search_with_slides
from magnetrawl.simulate._background import draw_detectors
from magnetrawl.simulate._nuisances import NUISANCES
from magnetrawl.simulate._orbit import survey_attitude
from magnetrawl.simulate._population import magnetar_burst
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Instrument, Transient, recorded, with_transients
from magnetrawl.simulate._writers import write_hourly_tte, write_poshist
from magnetrawl.sky import ra_dec_deg, random_directions
from magnetrawl.tables import DETECTIONS
from magnetrawl.timing import Intervals, day_span_met, utc_from_met
from magnetrawl.triggers import apply_vetoes

GROUPS = Groups(Channels())
DAY = date(2020, 4, 27)
NOON_MET = day_span_met(DAY)[0] + 12 * 3600
GRB_DAY, GRB_MET, GRB_RA_DEC = date(2013, 12, 29), 409991967.483492, (85.2325, -4.3961)
RELIABLE_SNR = 12
"""The lowest SNR that a test may count on finding. The search keeps 95% of it, which is 5σ above the threshold."""


class Stage:
    def __init__(self, database, background, attitude, rng):
        self.background, self.attitude, self.rng = background, attitude, rng
        self.instrument = Instrument(
            database, {name: events.edges_kev for name, events in background.items()}, attitude
        )
        self.transients, self.excesses = [], []
        self.zero_met = math.floor(next(iter(background.values())).live.starts[0])

    @classmethod
    def simulated(cls, database, seconds, *, seed=0, start_met=NOON_MET + 200, detectors=DETECTORS):
        rng = np.random.default_rng(seed)
        models = draw_detectors(rng, 21_000)
        background = {name: models[name].events(start_met, start_met + seconds, rng) for name in detectors}
        return cls(database, background, survey_attitude(np.arange(start_met - 60.0, start_met + seconds + 60)), rng)

    @classmethod
    def real(cls, database, real_data, *, seed=0):
        """The files of GRB 131229A, with times counted from its trigger."""
        files = find_day_files(real_data / "gbm/bn131229277", GRB_DAY)
        background = {name: read_tte(paths[0], name) for name, paths in files.tte.items()}
        stage = cls(database, background, read_attitude(files.attitude), np.random.default_rng(seed))
        stage.zero_met = GRB_MET
        return stage

    def background_hz(self, at_s):
        nearby = [
            events.between(self.zero_met + at_s - 10, self.zero_met + at_s + 10) for events in self.background.values()
        ]
        return {events.detector: events.spectrum() / events.live.total_s for events in nearby}

    def visible_position(self, at_s):
        directions = random_directions(self.rng, 50)
        return tuple(map(float, ra_dec_deg(directions[self.attitude.at(self.zero_met + at_s).sees(directions)][0])))

    def add(self, burst, snr):
        self.transients.append(
            self.instrument.observe(burst, self.background_hz(burst.start_met - self.zero_met), snr=snr)
        )
        return self.transients[-1]

    def add_magnetar_burst(self, at_s, snr, t90_s=None, position=None):
        position = position or self.visible_position(at_s)
        return self.add(magnetar_burst("test", *position, self.zero_met + at_s, self.rng, t90_s), snr)

    def add_nuisance(self, kind, at_s, snr):
        transient = NUISANCES[kind](self.instrument, self.zero_met + at_s, self.background_hz(at_s), snr, self.rng)
        self.transients += [transient] if transient else []

    def add_excess(self, rate_ratio, step_s=0.01):
        """Raise the background by `rate_ratio(seconds from zero)` times itself."""
        live = next(iter(self.background.values())).live
        time_s = np.arange(live.starts[0], live.stops[-1], step_s) - self.zero_met
        scale = np.trapezoid(rate_ratio(time_s), time_s) / live.total_s
        counts = {name: events.spectrum() * scale for name, events in self.background.items()}
        self.excesses.append(Transient(live.starts[0], LightCurve.of_rate(time_s, rate_ratio(time_s)), counts, {}))

    @property
    def truth(self):
        return pd.DataFrame([transient.truth for transient in self.transients])

    def events(self):
        """Everything together, as the detectors would record it."""
        return [
            recorded(with_transients(events, self.transients + self.excesses, self.rng))
            for events in self.background.values()
        ]

    def search(self, bank, events=None, slides=0, **settings):
        """Search in memory. Returns the detections and their stored cut-outs, and notes each slide's live time."""
        recording = Recording(events or self.events(), GROUPS)
        start_met, stop_met = math.floor(recording.any_live.starts[0]), math.ceil(recording.any_live.stops[-1])
        search = ChunkSearch(utc_from_met(start_met).date(), self.attitude, bank, Search(**settings))
        chunks = list(search_with_slides(search, recording, start_met, stop_met, Slides(count=slides), seed=0))
        self.livetimes_s = [chunk.searched.total_s for chunk in chunks]
        found = [detection for chunk in chunks for detection in chunk.detections]
        return _frame([row for row, _ in found]), [cutout.unpacked() for _, cutout in found]

    def write(self, folder, events=None):
        """Write hourly files, and a poshist for each day."""
        for piece in events or self.events():
            write_hourly_tte(folder, piece)
        for day in {utc_from_met(met).date() for met in self.attitude.met[[0, -1]]}:
            rows = Intervals.of(*day_span_met(day)).padded(59).contains(self.attitude.met)
            part = type(self.attitude)(*(column[rows] for column in vars(self.attitude).values()))
            write_poshist(folder / f"glg_poshist_all_{day:%y%m%d}_v00.fit", part)
        return folder


def _frame(detections):
    return apply_vetoes(DETECTIONS.to_frame(detections), Vetoes())


def search_folder(folder, bank, day=DAY, slides=0, **settings):
    """Search files as the day job does. Returns the detections and the live-time row."""
    result = search_day(
        day,
        find_day_files(folder, day),
        bank,
        lambda cutout: None,
        groups=GROUPS,
        settings=Search(**settings),
        slides=Slides(count=slides),
        seed=0,
    )
    return _frame(result.detections), result.livetime


def matched(truth, triggers):
    """Join each injected transient with its nearest trigger. `found` is set if the trigger is near and no other's."""
    nearest = triggers.assign(trigger_met=triggers["met"]).sort_values("met")
    both = pd.merge_asof(truth.sort_values("met"), nearest, on="met", direction="nearest", suffixes=("", "_trigger"))
    offset_s = (both["trigger_met"] - both["met"]).abs()
    is_closest = offset_s == offset_s.groupby(both["trigger_met"]).transform("min")
    return both.assign(found=is_closest & (offset_s < np.maximum(both["t90"], 0.02)))
