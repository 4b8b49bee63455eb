"""Check the errors of fits at an uncertain position, and those of the fluences of bursts near the threshold."""

from dataclasses import replace

import numpy as np
import pandas as pd

from magnetrawl.catalog import own_positions
from magnetrawl.catalog.counts._count_curve import excess_sigma, matched_curve
from magnetrawl.config import Localization, Systematics
from magnetrawl.records import Cutout, fit_requests
from magnetrawl.simulate._population import magnetar_burst
from magnetrawl.simulate._transients import recorded, with_transients
from magnetrawl.spectra import bremsstrahlung_photons
from magnetrawl.timing import Intervals
from magnetrawl.triggers import Localizer
from tests.support.fits import fitter, request_at
from tests.support.official_bursts import holds, load_cases, searched, with_systematic_error
from tests.support.sampling import fewest_of, most_of
from tests.support.stage import GROUPS, Stage

BIN_S = 0.002
WIDTHS = 2 ** np.arange(2, 9)


def at_uncertain_positions(cases, folder, official, localizer, fit, rng):
    """Each burst at its own position, and at one that has a draw of the systematic error too."""
    times_s = np.arange(50, 250, 10)
    fluences, kts_kev = np.exp(rng.uniform(*np.log([3e-8, 3e-6]), len(times_s))), rng.uniform(24, 38, len(times_s))
    bursts = [
        cases.burst(fluence, cases.gaussian(time_s, 0.02), cases.cut_off(-1, kt_kev), official)
        for fluence, time_s, kt_kev in zip(fluences, times_s, kts_kev, strict=True)
    ]
    cases.write(folder, cases.events_with(bursts, 30, 270, rng.integers(1000)), 30, 270)
    for trigger, fluence, kt_kev in zip(searched(folder / "gbm", 40, 260, times_s), fluences, kts_kev, strict=True):
        if trigger is None:
            continue
        own = pd.DataFrame([localizer(trigger._row, trigger._cutout).summary])
        ra, dec = with_systematic_error(own.loc[0, ["ra_max", "dec_max"]], rng)
        places = {"own": own, "shifted": own.assign(ra_max=ra, dec_max=dec)}
        for kind, place in places.items():
            ((_, request),) = fit_requests(trigger._origin.detections, own_positions(place, Systematics()))
            row = fit(trigger._cutout, request)
            yield {
                "kind": kind,
                "snr": trigger.snr,
                "bias": row["fluence"] / fluence - 1,
                "error": (row["fluence_err_plus"] + row["fluence_err_minus"]) / 2 / fluence,
                "fluence_held": holds(row, "fluence", fluence),
                "kt_held": holds(row, "kt", kt_kev, "ottb"),
                "shaded": "shaded" in str(row["fit_note"]),
            }


def test_errors_at_an_uncertain_position_contain_the_truth(real_data, database, bank, tmp_path):
    cases, rng = load_cases(real_data), np.random.default_rng(0)
    localizer = Localizer(database, bank, GROUPS, Localization(), 0)
    officials = cases.REAL, cases.OTHER, cases.BLOCKED
    rows = (
        at_uncertain_positions(cases, tmp_path / each.name, each, localizer, fitter(database), rng)
        for each in officials
    )
    fits = pd.DataFrame([row for some in rows for row in some])
    summary = {"snr": "size", "bias": "median", "error": "median"}
    summary |= dict.fromkeys(["fluence_held", "kt_held", "shaded"], "mean")
    print("\n", fits.groupby(["kind", pd.cut(fits["snr"], [6, 20, 50, np.inf])]).agg(summary).round(3).to_string())
    print(fits.groupby("kind").agg(summary).round(3).to_string())

    own, shifted = (fits[fits["kind"] == kind] for kind in ("own", "shifted"))
    for name in ("fluence_held", "kt_held"):
        assert fewest_of(len(shifted), 0.68) <= shifted[name].sum() <= most_of(len(shifted), 0.68)
        # These responses have almost no systematic error, so errors that allow for one may be too wide.
        assert own[name].sum() >= fewest_of(len(own), 0.68)


def best_boxcar(cutout, signal):
    """A plain search toward the source: the SNR, centre and width of the best boxcar within 0.3 s."""
    edges_s = BIN_S * np.arange(-300, 301)
    curve = matched_curve(cutout, GROUPS, edges_s, signal)
    found = []
    for width in WIDTHS:
        sigma = excess_sigma(*(np.convolve(each, np.ones(width), "valid") for each in curve[1:]))
        centres_s = edges_s[: len(sigma)] + width * BIN_S / 2
        found.append(
            max(zip(sigma * (abs(centres_s) < 0.3), centres_s, np.full(len(sigma), width * BIN_S), strict=True))
        )
    return max(found)


def faint_bursts(stage, fit, count):
    """Bursts with N(>S) ∝ S^-0.7, of which those are fitted that a search toward their source finds at SNR 3.5 to 6."""
    rng, background_hz = stage.rng, stage.background_hz(50)
    measured_hz = {n: rate / (1 + rate.sum() * stage.background[n].dead_time_s) for n, rate in background_hz.items()}
    while count:
        at_s, expected_snr = rng.uniform(45, 55), rng.uniform(9**-0.7, 2**-0.7) ** (-1 / 0.7)
        position = stage.visible_position(at_s)
        burst = magnetar_burst("", *position, stage.zero_met + at_s, rng)
        transient = stage.instrument.observe(burst, background_hz, snr=expected_snr)
        met, shift_s = transient.truth["met"], rng.uniform(-8, 8)
        # The same few seconds of noise would come again and again, so the burst moves to others.
        transient, met = replace(transient, start_met=transient.start_met + 5 * shift_s), met + 5 * shift_s
        span = Intervals.of(met - 2, met + 3)
        events = {n: recorded(with_transients(e.during(span), [transient], rng)) for n, e in stage.background.items()}
        cutout, request = Cutout(str(count), met, events, measured_hz), request_at(stage, burst.start_met, position, 1)
        signal = np.asarray(bremsstrahlung_photons(30.0)) @ fit.area_cm2(cutout, request)
        snr, centre_s, width_s = best_boxcar(cutout, signal)
        ends_s = met + centre_s + np.array([-0.5, 0.5]) * width_s - transient.start_met
        fraction = np.diff(np.interp(ends_s, burst.light_curve.time_s, burst.light_curve.cumulative)).item()
        if not 3.5 <= snr < 6 or fraction < 0.1:
            continue
        row = fit(replace(cutout, met=met + centre_s), request._replace(duration_s=width_s))
        count, fluence = count - 1, transient.truth["fluence"]
        measured = np.nan if row["fluence"] is None else row["fluence"]
        yield {
            "snr": snr,
            "is_boxcar": row["window_is_boxcar"],
            "boxcar_fraction": fraction,
            "over_truth": measured / fluence,
            "over_truth_in_boxcar": measured / fluence / fraction,
            "plus": (row["fluence_err_plus"] or np.nan) / measured,
            "minus": (row["fluence_err_minus"] or np.nan) / measured,
            "held": row["fluence"] is not None and holds(row, "fluence", fluence),
        }


def test_bursts_near_the_threshold_have_fluences_with_honest_errors(database):
    fit = fitter(database)
    stages = (Stage.simulated(database, 100, seed=seed) for seed in (2, 3))
    fits = pd.DataFrame([row for stage in stages for row in faint_bursts(stage, fit, 50)])
    summary = dict.fromkeys(["boxcar_fraction", "over_truth", "over_truth_in_boxcar", "plus", "minus"], "median")
    summary |= {"held": "mean", "snr": "size"}
    for by in (["is_boxcar"], [pd.cut(fits["snr"], [3.5, 4.5, 6]), "is_boxcar"], [pd.cut(fits["snr"], [3.5, 4.5, 6])]):
        print("\n", fits.groupby(by).agg(summary).round(2).to_string())
    print(f"{fits['over_truth'].count()} of {len(fits)} have a fluence")
    assert fits["over_truth"].isna().mean() < 0.05
    for _, some in fits.groupby("is_boxcar"):
        assert fewest_of(len(some), 0.68) <= some["held"].sum() <= most_of(len(some), 0.68)
