"""Extract candidates from the SNR time series of a scan, starting with the most significant.

A candidate is a peak of the ranking SNR, which is a boxcar's SNR after the trials penalty for its duration. The same
code finds the candidates of on-source windows and the highest SNRs of off-source windows, so the two are comparable.

The on-source window is the time interval in which the user asked to look for a burst, and off-source windows are nearby
intervals that show what noise gives. A boxcar is a time interval in which counts are summed, and a scan is the SNRs of
all boxcars in 128 s of data. The blind search is the search of the whole sky that makes the catalog. To calibrate an
SNR is to correct it for drifts of the background, as that search does.
"""

from copy import copy
from dataclasses import dataclass, field, replace

import numpy as np

from magnetrawl.config import Config
from magnetrawl.followups.requests import TIME_BINS_PER_S
from magnetrawl.followups.scan import Scan, division_met
from magnetrawl.followups.upper_limits import penalty
from magnetrawl.records import Cutout
from magnetrawl.search import BOXCAR_MEASUREMENT, Detection, merge
from magnetrawl.timing import Intervals, trigger_id_at


@dataclass
class Candidate:
    """A peak of the SNR in a window, which may be a burst or noise."""

    met: float
    """The centre of the boxcar with the highest ranking SNR."""
    duration_s: float
    """The duration of that boxcar."""
    ranking_snr: float
    """The boxcar's SNR after the trials penalty. The false-alarm probability is based on it."""
    boxcar_snr: float
    """The boxcar's SNR before the trials penalty."""
    emission: Intervals
    """The interval of continuous emission that contains the boxcar, or else just the boxcar."""
    snr: float = np.nan
    """The SNR as the blind search measures it. It is computed only for candidates in the on-source window."""
    trigger_id: str | None = None
    """The name of the blind search's trigger, if the candidate is one."""
    detection: Detection | None = None
    """The statistics and the cut-out (the events around it), for a trigger of the blind search or a possibly
    significant candidate.
    """
    unbinned_cutout: Cutout | None = None
    """The cut-out with every photon's arrival time, if the detection's own cut-out bins the burst."""
    neighbours: Intervals = field(default_factory=Intervals.of)
    """The emission intervals of the blind search's other unvetoed triggers nearby."""
    sides: tuple["Candidate", ...] = ()
    """The emission split into two candidates, if the detectors' relative counts change within it.

    The two sides may be bursts from different sources.
    """
    is_side: bool = False
    """Whether this candidate is one of the two `sides` of another."""

    @property
    def boxcar(self) -> Intervals:
        """The time interval of the candidate's boxcar, in MET."""
        return Intervals.of(self.met - self.duration_s / 2, self.met + self.duration_s / 2)

    @property
    def trigger_emission(self) -> Intervals:
        """The emission interval of the candidate's trigger, which no window changes, or else its boxcar."""
        return _emission_of(self.detection) if self.detection and self.trigger_id else self.boxcar


def _emission_of(detection: Detection) -> Intervals:
    """Return the interval of continuous emission that the blind search found around a detection."""
    return Intervals.of(detection.row["episode_start_met"], detection.row["episode_stop_met"])


class Peaks:
    """The SNRs of all boxcars in a span of time, up to the duration `longest_s`, and the candidates among them.

    Calibrating an SNR is slow, so a boxcar is calibrated only when it turns out to have the highest SNR in a window.
    """

    def __init__(self, scan: Scan, span: Intervals, longest_s: float) -> None:
        self._scan, self._chunk, config = scan, scan.chunk, scan.chunk.config
        self.snr_series = scan.snr_series(span, longest_s)
        self._penalty = penalty(self.snr_series.durations_s, config.followup_search).astype("f4")[:, None]
        self._is_calibrated = np.zeros(self.snr_series.snr.shape, bool)
        settings = config.followup_search
        self._calibrated_from = settings.sky_calibration_snr if scan.direction is None else settings.calibration_snr
        self.bursts = self._emission_intervals(config)
        """The emission intervals of everything above the blind search's threshold, vetoed or not."""

    def _emission_intervals(self, config: Config) -> list[Intervals]:
        """Merge the boxcars above the blind search's threshold into intervals of continuous emission."""
        rows, bins = np.nonzero(self.snr_series.snr >= config.search.threshold_sigma)
        measurements = np.zeros(len(rows), BOXCAR_MEASUREMENT)
        measurements["duration"], measurements["snr"] = (
            self.snr_series.durations_s[rows],
            self.snr_series.snr[rows, bins],
        )
        # The boxcar is centred somewhere in its time bin, so it may extend half a bin further on either side.
        reach_s = (measurements["duration"] + 1 / TIME_BINS_PER_S) / 2
        measurements["start_met"], measurements["stop_met"] = (
            self.snr_series.bin_met[bins] - reach_s,
            self.snr_series.bin_met[bins] + reach_s,
        )
        triggers = merge(measurements, self._chunk.recording.any_live, config.search)
        return [Intervals.of(trigger.emission_start_met, trigger.emission_stop_met) for trigger in triggers]

    def _ranked(self, bins: slice | np.ndarray) -> np.ndarray:
        """Return the ranking SNRs in some time bins, with shape (durations, time bins).

        The value is zero where the penalty exceeds the SNR², and −1 where the boxcar is missing or masked.
        """
        snr = self.snr_series.snr[:, bins]
        return np.where(np.isfinite(snr), np.sqrt(np.maximum(np.maximum(snr, 0) ** 2 - self._penalty, 0)), -1)

    def _calibrate(self, row: int, time_bin: int) -> None:
        """Calibrate a boxcar, together with the others of that duration and second whose SNR is high enough."""
        first = time_bin // TIME_BINS_PER_S * TIME_BINS_PER_S
        bins = first + np.flatnonzero(self._ranked(slice(first, first + TIME_BINS_PER_S))[row] >= self._calibrated_from)
        measurements = self._scan.calibrated(float(self.snr_series.durations_s[row]), self.snr_series.bin_met[bins])
        self.snr_series.snr[row, bins] = np.where(np.isnan(measurements["snr"]), -np.inf, measurements["snr"])
        self._is_calibrated[row, bins] = True

    def _highest(self, bins: np.ndarray) -> tuple[int, int, float]:
        """Return the duration index, time bin and ranking SNR of the best boxcar in some ascending time bins.

        Calibration changes an SNR, so the search repeats until the best boxcar is calibrated or too faint to need it.
        """
        ranked = self._ranked(bins)
        while True:
            row, index = divmod(int(ranked.argmax()), len(bins))
            if ranked[row, index] < self._calibrated_from or self._is_calibrated[row, bins[index]]:
                return row, bins[index], float(ranked[row, index])
            self._calibrate(row, bins[index])
            # Calibration changed bins in the same second, so their ranking SNRs are computed again.
            near = slice(max(index - TIME_BINS_PER_S, 0), index + TIME_BINS_PER_S)
            ranked[:, near] = self._ranked(bins[near])

    def highest_snr_per_window(self, first_bin: int, count: int, length_bins: int) -> np.ndarray:
        """Return the ranking SNR that `best_candidate` would find in each of `count` consecutive windows."""
        ranked = self._ranked(slice(first_bin, first_bin + count * length_bins))
        highest = ranked.max(0).reshape(count, length_bins).max(1)
        for window in np.flatnonzero(highest >= self._calibrated_from):
            highest[window] = self._highest(first_bin + window * length_bins + np.arange(length_bins))[2]
        return highest.clip(min=0)

    def best_candidate(self, times: Intervals) -> Candidate | None:
        """Return the candidate with the highest ranking SNR in the given times, or None if no boxcar is left."""
        if not len(bins := np.flatnonzero(times.contains(self.snr_series.bin_met))):
            return None
        row, time_bin, ranking_snr = self._highest(bins)
        if ranking_snr < 0:
            return None
        duration_s = float(self.snr_series.durations_s[row])
        measurement = self._scan.calibrated(duration_s, self.snr_series.bin_met[[time_bin]])[0]
        met = round(float(measurement["start_met"] + measurement["stop_met"]) / 2, 4)
        boxcar = Intervals.of(met - duration_s / 2, met + duration_s / 2)
        emission = max([*self.bursts, Intervals.of()], key=lambda burst: (burst & boxcar).total_s)
        boxcar_snr = float(self.snr_series.snr[row, time_bin])
        return Candidate(met, duration_s, ranking_snr, boxcar_snr, emission if len(emission & boxcar) else boxcar)

    def identify(self, candidate: Candidate, *, may_be_listed: bool) -> None:
        """Set a candidate's `snr` as the blind search measures it, and attach the matching trigger if there is one.

        With the trigger, a burst is described exactly as in the catalog. Faint candidates are looked up too, since the
        blind search may find the burst in a boxcar that is longer than the window or lies outside it.
        """
        candidate.snr = float(self._chunk.scanner.measure_at(candidate.duration_s, candidate.met)["snr"])
        # `may_be_listed` means that the candidate may prove significant enough to appear in the table of bursts.
        if not may_be_listed and max(candidate.snr, candidate.boxcar_snr) < self._chunk.config.search.threshold_sigma:
            return
        triggers = self._chunk.blind_triggers(candidate.met)
        if overlapping := [trigger for trigger in triggers if len(_emission_of(trigger) & candidate.boxcar)]:
            candidate.detection = max(overlapping, key=lambda trigger: trigger.row["snr"])
            candidate.snr, candidate.trigger_id = (
                candidate.detection.row["snr"],
                trigger_id_at(candidate.detection.row["met"]),
            )
            candidate.emission |= _emission_of(candidate.detection)
        for other in triggers:
            if other is not candidate.detection and not self._chunk.veto_of(other):
                candidate.neighbours |= _emission_of(other)
        if may_be_listed and candidate.detection and self._scan.direction is not None:
            candidate.sides = self._sides(candidate)

    def _sides(self, candidate: Candidate) -> tuple[Candidate, ...]:
        """Split a candidate in two where the detectors' relative counts change. Return () if they do not change."""
        chunk = self._chunk
        if (met := division_met(candidate.emission, chunk.scanner, chunk.config.followup_search)) is None:
            return ()
        before, after = Intervals.of(candidate.emission.starts[0], met), Intervals.of(met, candidate.emission.stops[-1])
        sides = []
        for interval, other in ((before, after), (after, before)):
            # Find each side's best boxcar in a copy of the SNRs in which the other side is masked.
            masked = copy(self)
            masked.snr_series, masked._is_calibrated = (
                replace(self.snr_series, snr=self.snr_series.snr.copy()),
                self._is_calibrated.copy(),
            )
            masked.snr_series.mask(other)
            if (side := masked.best_candidate(interval)) is None:
                return ()
            side.emission, side.neighbours, side.is_side = interval, (candidate.neighbours - interval) | other, True
            # `with_context` adds the statistics that reveal solar flares and the like, which need minutes of data.
            side.detection = chunk.describe(side.duration_s, side.met, interval, with_context=True)
            side.snr, side.unbinned_cutout = side.detection.row["snr"], chunk.unbinned_cutout(side.detection)
            # The trigger's name goes to the side that contains the trigger's time.
            if candidate.detection and interval.contains(candidate.detection.row["met"]):
                side.trigger_id = candidate.trigger_id
            sides.append(side)
        return tuple(sides)

    def veto(self, candidate: Candidate) -> str | None:
        """Return the name of the veto that a candidate fails, or None if it passes or is too faint to be tested."""
        if candidate.detection:
            return self._chunk.veto_of(candidate.detection)
        config = self._chunk.config
        if (
            candidate.ranking_snr < config.followup_search.veto_snr
            and candidate.boxcar_snr < config.search.threshold_sigma
        ):
            return None
        return self._chunk.veto(candidate.duration_s, candidate.met, candidate.emission)

    def remove(self, candidate: Candidate) -> None:
        """Mask a candidate's emission, so that `best_candidate` finds the next most significant one."""
        self.snr_series.mask(candidate.emission | Intervals.of(candidate.met - 1e-3, candidate.met + 1e-3))
