"""Turn the CSPEC files of a trigger into hours of real background events for all detectors.

Each count keeps its detector, channel and time bin of 1 or 4 s. Variations slower than a bin are therefore real, and
faster ones are Poisson noise.
"""

from functools import reduce
from operator import or_

import numpy as np
from astropy.io import fits
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from magnetrawl.gbm import CHANNELS, DETECTORS, Attitude, Events, read_attitude
from magnetrawl.gbm._outages import find_outages
from magnetrawl.timing import Intervals

_SHORTEST_BIN_S, _STEPS_PER_BIN = 0.1, 16


class Spectra:
    """One detector's CSPEC file."""

    def __init__(self, path, detector):
        with fits.open(path) as file:
            bins, bounds, good = (file[name].data for name in ("SPECTRUM", "EBOUNDS", "GTI"))
            bins = bins[bins["ENDTIME"] > bins["TIME"] + _SHORTEST_BIN_S]
            self.starts_met, self.stops_met = bins["TIME"].astype(float), bins["ENDTIME"].astype(float)
            self.counts = bins["COUNTS"].astype(int)
            self.edges_kev = np.append(bounds["E_MIN"], bounds["E_MAX"][-1]).astype(float)
            self.live = Intervals.of(good["START"], good["STOP"])
        self.detector = detector
        # A smooth, rising curve through the running total gives a rate without steps at the edges of the bins.
        elapsed_s = np.append(0, np.cumsum(self.stops_met - self.starts_met))
        total = PchipInterpolator(elapsed_s, np.append(0, np.cumsum(self.counts.sum(1))))
        self._so_far = total(np.linspace(elapsed_s[:-1], elapsed_s[1:], _STEPS_PER_BIN + 1, axis=1))

    def events(self, span, rng):
        rows = np.flatnonzero((self.stops_met > span.starts[0]) & (self.starts_met < span.stops[-1]))
        times, channels = [np.empty(0)], [np.empty(0, np.uint8)]
        for row in rows:
            channels.append(rng.permutation(np.repeat(np.arange(CHANNELS, dtype=np.uint8), self.counts[row])))
            so_far = self._so_far[row]
            steps_met = np.linspace(self.starts_met[row], self.stops_met[row], len(so_far))
            drawn = so_far[0] + np.ptp(so_far) * np.sort(rng.uniform(size=len(channels[-1])))
            times.append(np.interp(drawn, so_far, steps_met))
        binned = Intervals.of(self.starts_met, self.stops_met).padded(1e-3)
        empty = Events(self.detector, times[0], channels[0], self.live & binned & span, self.edges_kev)
        events = empty.plus(times, channels)
        # As the reader of TTE files does, leave out the times at which a detector is still coming on.
        return events.during(~reduce(or_, find_outages(events).values()))


def _whole_orbits(trigdat, met):
    """A circular orbit through the few minutes that a trigdat file has. The attitude turns with it, and is rough."""
    known = read_attitude([trigdat])
    first, last = known.positions_km[[0, -1]]
    in_all = Rotation.align_vectors(last, first)[0].as_rotvec()
    middle = len(known.met) // 2
    turn = Rotation.from_rotvec(in_all * (met - known.met[middle])[:, None] / np.ptp(known.met))
    quaternions = (turn * Rotation.from_quat(known.quaternions[middle])).as_quat()
    return Attitude(met, quaternions, turn.apply(known.positions_km[middle]), np.zeros(len(met), bool))


class RealHours:
    def __init__(self, folder):
        self.spectra = [Spectra(next(folder.glob(f"glg_cspec_{name}_*.pha")), name) for name in DETECTORS]
        self.live = self.spectra[0].live
        trigdat = next(folder.glob("glg_trigdat_*"))
        self.trigger_met = fits.getval(trigdat, "TRIGTIME")
        self.attitude = _whole_orbits(trigdat, np.arange(self.live.starts[0] - 60, self.live.stops[-1] + 60))

    def events(self, span, rng):
        return {spectra.detector: spectra.events(span, rng) for spectra in self.spectra}
