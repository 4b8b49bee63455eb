"""Taking the loudest events out of a sweep, one after another."""

from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from magnetrawl.config import Config
from magnetrawl.followups.requests import CELLS_PER_S
from magnetrawl.followups.scan import Scan, division_met
from magnetrawl.followups.upper_limits import penalty
from magnetrawl.records import Cutout
from magnetrawl.search import BOXCAR_MEASUREMENT, Detection, merge
from magnetrawl.timing import Intervals, trigger_id_at


@dataclass
class Event:
    met: float
    duration_s: float
    ranking_snr: float
    boxcar_snr: float
    """The same before the penalty for a short boxcar."""
    episode: Intervals
    snr: float = np.nan
    """The blind search's, which is measured only for the events of the window itself."""
    trigger_id: str | None = None
    detection: Detection | None = None
    """Kept only for an event that may turn out significant."""
    real_events: Cutout | None = None
    """The same cut-out without bins, where those would blur the burst."""
    neighbours: Intervals = field(default_factory=Intervals.of)
    """The emission of the blind search's other triggers nearby."""
    sides: tuple["Event", ...] = ()
    """Its emission as two events, if other detectors take over within it. They may be two sources' bursts."""
    is_side: bool = False

    @property
    def boxcar(self) -> Intervals:
        return Intervals.of(self.met - self.duration_s / 2, self.met + self.duration_s / 2)

    @property
    def emission(self) -> Intervals:
        """The episode of its trigger, which is the same in any window, or else its boxcar."""
        return _episode_of(self.detection) if self.detection and self.trigger_id else self.boxcar


def _episode_of(detection: Detection) -> Intervals:
    return Intervals.of(detection.row["episode_start_met"], detection.row["episode_stop_met"])


class Peaks:
    """The boxcars of a span, up to some width. Each is calibrated when it first turns out to be a window's loudest."""

    def __init__(self, scan: Scan, span: Intervals, longest_s: float) -> None:
        self._scan, self._section, config = scan, scan.section, scan.section.config
        self.sweep = scan.sweep(span, longest_s)
        self._paid = penalty(self.sweep.durations_s, config.followup_search).astype("f4")[:, None]
        self._is_calibrated = np.zeros(self.sweep.snr.shape, bool)
        settings = config.followup_search
        self._calibrated_from = settings.sky_calibration_snr if scan.direction is None else settings.calibration_snr
        self.bursts = self._episodes(config)
        """The emission of all that the blind search would trigger on, vetoed or not."""

    def _episodes(self, config: Config) -> list[Intervals]:
        rows, cells = np.nonzero(self.sweep.snr >= config.search.threshold_sigma)
        hits = np.zeros(len(rows), BOXCAR_MEASUREMENT)
        hits["duration"], hits["snr"] = self.sweep.durations_s[rows], self.sweep.snr[rows, cells]
        # The boxcar is centred somewhere in its cell.
        reach_s = (hits["duration"] + 1 / CELLS_PER_S) / 2
        hits["start_met"], hits["stop_met"] = self.sweep.cell_met[cells] - reach_s, self.sweep.cell_met[cells] + reach_s
        triggers = merge(hits, self._section.recording.any_live, config.search)
        return [Intervals.of(each.emission_start_met, each.emission_stop_met) for each in triggers]

    def _ranked(self, cells: slice | np.ndarray) -> np.ndarray:
        """Give the SNRs after the penalty, (durations, cells); zero where it takes all, and −1 without a boxcar."""
        snr = self.sweep.snr[:, cells]
        return np.where(np.isfinite(snr), np.sqrt(np.maximum(np.maximum(snr, 0) ** 2 - self._paid, 0)), -1)

    def _calibrate(self, row: int, cell: int) -> None:
        """Calibrate a boxcar, and with it the others of its width and second that are loud enough."""
        first = cell // CELLS_PER_S * CELLS_PER_S
        cells = first + np.flatnonzero(self._ranked(slice(first, first + CELLS_PER_S))[row] >= self._calibrated_from)
        hits = self._scan.calibrated(float(self.sweep.durations_s[row]), self.sweep.cell_met[cells])
        self.sweep.snr[row, cells] = np.where(np.isnan(hits["snr"]), -np.inf, hits["snr"])
        self._is_calibrated[row, cells] = True

    def _highest(self, cells: np.ndarray) -> tuple[int, int, float]:
        """Give the row, the cell and the ranking SNR of the loudest boxcar in some cells, which are in order."""
        ranked = self._ranked(cells)
        while True:
            row, place = divmod(int(ranked.argmax()), len(cells))
            if ranked[row, place] < self._calibrated_from or self._is_calibrated[row, cells[place]]:
                return row, cells[place], float(ranked[row, place])
            self._calibrate(row, cells[place])
            near = slice(max(place - CELLS_PER_S, 0), place + CELLS_PER_S)
            ranked[:, near] = self._ranked(cells[near])

    def loudest_of_windows(self, first_cell: int, count: int, length_cells: int) -> np.ndarray:
        """Give the ranking SNR that `loudest` would find in each of some consecutive windows."""
        ranked = self._ranked(slice(first_cell, first_cell + count * length_cells))
        highest = ranked.max(0).reshape(count, length_cells).max(1)
        for window in np.flatnonzero(highest >= self._calibrated_from):
            highest[window] = self._highest(first_cell + window * length_cells + np.arange(length_cells))[2]
        return highest.clip(min=0)

    def loudest(self, times: Intervals) -> Event | None:
        if not len(cells := np.flatnonzero(times.contains(self.sweep.cell_met))):
            return None
        row, cell, ranking_snr = self._highest(cells)
        if ranking_snr < 0:
            return None
        duration_s = float(self.sweep.durations_s[row])
        hit = self._scan.calibrated(duration_s, self.sweep.cell_met[[cell]])[0]
        met = round(float(hit["start_met"] + hit["stop_met"]) / 2, 4)
        boxcar = Intervals.of(met - duration_s / 2, met + duration_s / 2)
        episode = max([*self.bursts, Intervals.of()], key=lambda each: (each & boxcar).total_s)
        boxcar_snr = float(self.sweep.snr[row, cell])
        return Event(met, duration_s, ranking_snr, boxcar_snr, episode if len(episode & boxcar) else boxcar)

    def identify(self, event: Event, *, may_be_listed: bool) -> None:
        """Give an event the blind search's SNR, and its trigger if it is one, which sees a burst as the catalog does.

        The blind search may find a burst in a boxcar that the window does not hold, so it is asked of faint events too.
        """
        event.snr = float(self._section.scanner.measure_at(event.duration_s, event.met)["snr"])
        if not may_be_listed and max(event.snr, event.boxcar_snr) < self._section.config.search.threshold_sigma:
            return
        triggers = self._section.blind_triggers(event.met)
        if overlapping := [each for each in triggers if len(_episode_of(each) & event.boxcar)]:
            event.detection = max(overlapping, key=lambda each: each.row["snr"])
            event.snr, event.trigger_id = event.detection.row["snr"], trigger_id_at(event.detection.row["met"])
            event.episode |= _episode_of(event.detection)
        for other in triggers:
            if other is not event.detection and not self._section.veto_of(other):
                event.neighbours |= _episode_of(other)
        if may_be_listed and event.detection and self._scan.direction is not None:
            event.sides = self._sides(event)

    def _sides(self, event: Event) -> tuple[Event, ...]:
        section = self._section
        if (met := division_met(event.episode, section.scanner, section.config.followup_search)) is None:
            return ()
        before, after = Intervals.of(event.episode.starts[0], met), Intervals.of(met, event.episode.stops[-1])
        sides = []
        for own, other in ((before, after), (after, before)):
            apart = copy(self)
            apart.sweep, apart._is_calibrated = (
                replace(self.sweep, snr=self.sweep.snr.copy()),
                self._is_calibrated.copy(),
            )
            apart.sweep.mask(other)
            if (side := apart.loudest(own)) is None:
                return ()
            side.episode, side.neighbours, side.is_side = own, (event.neighbours - own) | other, True
            side.detection = section.describe(side.duration_s, side.met, own, with_context=True)
            side.snr, side.real_events = side.detection.row["snr"], section.real_events(side.detection)
            if event.detection and own.contains(event.detection.row["met"]):
                side.trigger_id = event.trigger_id
            sides.append(side)
        return tuple(sides)

    def veto(self, event: Event) -> str | None:
        if event.detection:
            return self._section.veto_of(event.detection)
        config = self._section.config
        if event.ranking_snr < config.followup_search.veto_snr and event.boxcar_snr < config.search.threshold_sigma:
            return None
        return self._section.veto(event.duration_s, event.met, event.episode)

    def remove(self, event: Event) -> None:
        self.sweep.mask(event.episode | Intervals.of(event.met - 1e-3, event.met + 1e-3))
