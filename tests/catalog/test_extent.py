"""Precursors, tails, neighbours and data gaps: how much of a burst is fitted, and what its row says of the rest."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from magnetrawl.catalog import BurstFitter, _burst
from magnetrawl.catalog.counts._count_curve import CountCurve
from magnetrawl.catalog.window._extent import Extent
from magnetrawl.catalog.window._window import accumulation_window
from magnetrawl.config import Spectra, Window
from magnetrawl.records import Cutout, fit_requests
from magnetrawl.simulate._population import CUTOFF_BETA
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst, recorded, with_transients
from magnetrawl.sky import ra_dec_deg
from magnetrawl.timing import Intervals
from tests.support.fits import fitter, request_at
from tests.support.stage import GROUPS, Stage

EDGES_S = np.linspace(-2, 3, 501)
AT_S, SIGMA_S, FLUENCE = 15, 0.02, 1e-6


def window_of(*boxes):
    """From the start, stop and added counts per bin of each box, without noise, on a background of 100."""
    centres_s = EDGES_S[1:] - 0.005
    counts = 100 + sum(height * ((centres_s > start) & (centres_s < stop)) for start, stop, height in boxes)
    return accumulation_window(CountCurve(EDGES_S, counts, np.full(500, 100.0)), 0.08, Window(padding_fraction=0))


def test_precursors_and_faint_tails_join_the_burst_but_a_distant_pulse_does_not():
    start_s, stop_s = window_of((-0.4, -0.37, 50), (-0.04, 0.04, 500), (0.04, 0.64, 6), (1.5, 1.6, 500))
    assert start_s == pytest.approx(-0.45)
    assert stop_s == pytest.approx(0.69, abs=0.1)


def test_a_background_that_is_slightly_high_is_no_part_of_the_burst():
    assert window_of((-0.04, 0.04, 500), (0.04, 3, 2)) == pytest.approx((-0.09, 0.09))


def test_only_a_neighbour_with_a_fit_bounds_the_free_time():
    met = np.array([10, 10.3, 11.0])
    detections = pd.DataFrame({"trigger_id": list("abc"), "slide": 0, "met": met, "duration": 0.1}).assign(
        episode_start_met=met - 0.05, episode_stop_met=met + 0.05, quaternion=[()] * 3, position_km=[()] * 3
    )
    sources = pd.DataFrame({"ra": 0.0, "dec": 0.0}, ["a", "c"])
    first = dict(fit_requests(detections, sources))[0]
    assert first.free_s == pytest.approx((-np.inf, 0.95))
    assert np.array(first.unfitted_s) == pytest.approx(np.array([[0.25, 0.35]]))
    assert dict(fit_requests(detections, sources, ["b"]))[0].free_s == pytest.approx((-np.inf, 0.25))


class Scene:
    """Gaussian pulses in a short cut-out. They are fitted with their own model alone, which is quick."""

    def __init__(self, database):
        self.stage, self.fitter = Stage.simulated(database, 30), fitter(database)
        self.met, self.background_hz = self.stage.zero_met + AT_S, self.stage.background_hz(AT_S)
        pointing = self.stage.attitude.at(self.met)
        here, there = (ra_dec_deg(pointing.to_j2000(np.array([0, side * 0.8, 0.6]))) for side in (1, -1))
        self.request = request_at(self.stage, self.met, tuple(map(float, here)), 0.06)
        self.pulse, self.pulse_elsewhere = self._pulse(*here), self._pulse(*there)

    def _pulse(self, ra_deg, dec_deg):
        sigmas = np.linspace(-5, 5, 200)
        shape = LightCurve.of_rate(sigmas * SIGMA_S, np.exp(-(sigmas**2) / 2))
        burst = Burst("magnetar", "", ra_deg, dec_deg, self.met - 5 * SIGMA_S, shape, -1, CUTOFF_BETA, 30)
        return self.stage.instrument.observe(burst, self.background_hz, fluence_erg_cm2=FLUENCE)

    def cutout(self, *later):
        """The pulse at the trigger, and these others 0.3 s after it."""
        pulses = [self.pulse, *(replace(each, start_met=each.start_met + 0.3) for each in later)]
        rng = np.random.default_rng(0)
        events = {
            name: recorded(with_transients(each.between(self.met - 1, self.met + 1), pulses, rng))
            for name, each in self.stage.background.items()
        }
        return Cutout("pulse", self.met, events, self.background_hz)

    def fit(self, cutout, **changes):
        return self.fitter(cutout, self.request._replace(**changes))


@pytest.fixture(scope="module")
def scene(database):
    every_model = _burst.with_priors
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_burst, "with_priors", lambda settings: [m for m in every_model(settings) if m.name == "ottb"])
        yield Scene(database)


def is_fluence(row, expected):
    return abs(row["fluence"] - expected) < 4 * max(row["fluence_err_plus"], row["fluence_err_minus"])


def without(cutout, start_s, stop_s, detectors=None):
    kept = ~Intervals.of(start_s, stop_s).shifted(cutout.met)
    lossy = {name: cutout.events[name].during(kept) for name in detectors or cutout.events}
    return replace(cutout, events=cutout.events | lossy)


def test_a_second_trigger_counts_if_it_has_no_fit_and_is_from_the_same_source(scene):
    twice, neighbour_s = scene.cutout(scene.pulse), (0.24, 0.36)
    assert is_fluence(scene.fit(twice, unfitted_s=(neighbour_s,)), 2 * FLUENCE)
    assert is_fluence(scene.fit(scene.cutout(scene.pulse_elsewhere), unfitted_s=((0.22, 0.38),)), FLUENCE)
    row = scene.fit(twice, free_s=(-np.inf, neighbour_s[0]), emission_s=(-0.06, 0.06))
    assert is_fluence(row, FLUENCE)
    assert row["window_stop"] <= 0.15


@pytest.mark.parametrize(("lost_s", "min_fraction"), [(0.0002, 0.9), (0.025, 0.5)])
def test_a_dropout_is_noted_however_short(scene, lost_s, min_fraction):
    row = scene.fit(without(scene.cutout(), -lost_s / 2, lost_s / 2))
    assert "telemetry dropout" in row["fit_note"]
    assert "lower limit" in row["fit_note"]
    assert (row["t90"], row["fluence_is_lower_limit"], row["window_is_cut_short"]) == (None, True, False)
    assert min_fraction * FLUENCE < row["fluence"] < FLUENCE + 4 * row["fluence_err_minus"]
    assert row["fluence_bridged"] == pytest.approx(FLUENCE, rel=0.15)


def test_lost_channels_and_one_detectors_gap_cost_no_fluence(scene):
    cutout = without(scene.cutout(), -0.01, 0.01, ["n0"])
    events, background_hz = dict(cutout.events), dict(cutout.background_hz)
    for name in ("n6", "n7", "n8", "n9", "na", "nb"):
        is_above = events[name].edges_kev[:-1] > 30
        kept = is_above[events[name].channel]
        events[name] = replace(events[name], met=events[name].met[kept], channel=events[name].channel[kept])
        background_hz[name] = background_hz[name] * is_above
    row = scene.fit(replace(cutout, events=events, background_hz=background_hz))
    assert is_fluence(row, FLUENCE)
    assert (row["fit_note"], row["fluence_bridged"], row["fluence_is_lower_limit"]) == (None, None, False)


def test_a_window_that_the_cutout_ends_is_noted(scene):
    row = scene.fit(without(scene.cutout(), 0.02, 2))
    assert "cut short" in row["fit_note"]
    assert "dropout" not in row["fit_note"]
    assert (row["fluence_is_lower_limit"], row["window_is_cut_short"]) == (True, True)


def test_a_worse_detector_is_added_while_the_best_ones_have_a_gap(database, scene):
    choosy, cutout = fitter(database, min_relative_area=0.9), scene.cutout()
    best = choosy(cutout, scene.request)["fit_detectors"].split()
    row = choosy(without(cutout, -0.02, 0.02, best), scene.request)
    assert set(row["fit_detectors"].split()) > set(best)
    assert is_fluence(row, FLUENCE)
    assert row["fit_note"] is None


def test_a_burst_without_a_block_has_the_fluence_of_its_boxcar(database, scene):
    blind = BurstFitter(database, GROUPS, Window(min_block_snr=1e6), Spectra(), seed=0)
    row = blind(scene.cutout(), scene.request)
    assert (row["window_start"], row["window_stop"], row["window_is_boxcar"], row["t90"]) == (-0.03, 0.03, True, None)
    # A boxcar of ±1.5σ contains 86.6% of a Gaussian pulse.
    assert row["fluence"] == pytest.approx(0.866 * FLUENCE, rel=0.08)
    assert row["fluence"] + row["fluence_err_plus"] > FLUENCE
    assert "outside the boxcar" in row["fit_note"]


def test_t90_is_null_if_it_depends_on_a_faint_precursor_or_tail():
    extent = Extent((-0.1, 0.6), has_significant_block=True, lost_s=0, secure_length_s=0.1)
    assert extent.with_caveats({"t90": 0.05}, Spectra()) == {"t90": 0.05, "fit_note": None}
    doubtful = extent.with_caveats({"t90": 0.4, "fluence": 1e-7}, Spectra())
    assert (doubtful["t90"], doubtful["fluence"]) == (None, 1e-7)
    assert "faint emission" in doubtful["fit_note"]
