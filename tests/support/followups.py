"""Run follow-ups on events that are in memory, and inject bursts through the mission's official responses."""

from types import SimpleNamespace

import numpy as np

from magnetrawl.config import parse_settings
from magnetrawl.files import BadFiles
from magnetrawl.followups import DaySearch, FollowUpRequest, assemble_results, rows_by_request, windows_by_day
from magnetrawl.sky import ra_dec_deg, unit_vector
from magnetrawl.tables import FOLLOWUP_EVENTS, FOLLOWUP_PARTS, FOLLOWUP_RATES
from magnetrawl.timing import utc_from_met
from tests.support.official import bremsstrahlung, read_official
from tests.support.stage import GRB_MET, GRB_RA_DEC

ERG_PER_KEV = 1.602e-9


def followup_request(met, position=(None, None), half_s=1.0, **more):
    return FollowUpRequest(f"{met:.2f}", utc_from_met(met), half_s, half_s, *position, **more)


class Undescribed:
    def __call__(self, *_):
        return {}

    def are_two_sources(self, *_):
        return False


class Follower:
    """Without `describe`, detections are neither localized nor fitted, which is most of their cost."""

    def __init__(self, database, bank, *, describe=False, **settings):
        self.config = parse_settings({"followup_search": settings})
        self.search = DaySearch(database, bank, self.config)
        if not describe:
            self.search._describe = Undescribed()

    def __call__(self, requests, events, attitude):
        stream = SimpleNamespace(
            between=lambda *span: [piece for each in events if len((piece := each.between(*span)).live)]
        )
        days = [
            self.search.search_stream(*item, stream, attitude, BadFiles()) for item in windows_by_day(requests).items()
        ]
        self.parts = parts = FOLLOWUP_PARTS.to_frame([row for day in days for row in day.day_windows])
        found = FOLLOWUP_EVENTS.to_frame([row for day in days for row in day.candidates])
        return assemble_results(rows_by_request(requests, parts, found, FOLLOWUP_RATES.to_frame([])), self.config)


class OfficialBursts:
    """Bremsstrahlung of 30 keV through the official responses of GRB 131229A, with no part of the product."""

    def __init__(self, stage, real_data):
        energy_kev = np.geomspace(8, 200, 4000)
        erg_cm2 = ERG_PER_KEV * np.trapezoid(energy_kev * bremsstrahlung(energy_kev), energy_kev)
        paths = {name: real_data / f"gbm/bn131229277/glg_cspec_{name}_bn131229277_v00.rsp" for name in stage.background}
        self._counts_per_erg = {
            name: read_official(path).counts(bremsstrahlung) / erg_cm2 for name, path in paths.items()
        }
        self._stage = stage

    def position(self, met):
        """The responses fix the direction in the spacecraft's frame, which drifts across the sky."""
        attitude = self._stage.attitude
        direction = attitude.at(GRB_MET).to_spacecraft(unit_vector(*GRB_RA_DEC))
        return tuple(map(float, ra_dec_deg(attitude.at(met).to_j2000(direction))))

    def events(self, middles_met, fluences, duration_s=0.1):
        """The stage's background with a steady burst at each time."""
        rng, events = self._stage.rng, []
        for name, background in self._stage.background.items():
            counts = rng.poisson(np.outer(np.broadcast_to(fluences, len(middles_met)), self._counts_per_erg[name]))
            channels = [np.repeat(np.arange(128, dtype=np.uint8), each) for each in counts]
            times = [
                met + duration_s * rng.uniform(-0.5, 0.5, len(own))
                for met, own in zip(middles_met, channels, strict=True)
            ]
            events.append(background.plus(times, channels))
        return events
