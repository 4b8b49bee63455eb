"""Measure how the compact form of a cut-out changes a fit, on the longest real light curves of SGR J1550−5418."""

from dataclasses import replace

import numpy as np
import pandas as pd

from magnetrawl.records import fit_requests
from magnetrawl.simulate._population import magnetar_burst
from magnetrawl.simulate._pulses import LightCurve
from tests.support.fits import fitter
from tests.support.stage import Stage

BURSTS, SPACING_S, BACKGROUND_COUNTS = 30, 12, 5


def longest_light_curves(real_data):
    lines = (real_data / "gbm/sgr1550_light_curves.txt").read_text().splitlines()
    for line in sorted(lines, key=len)[-BURSTS:]:
        per_ms = np.array(line.split()[1:], float)
        rate = (np.convolve(per_ms, np.full(9, 1 / 9), "same") - BACKGROUND_COUNTS).clip(min=1e-6)
        yield LightCurve.of_rate(np.arange(len(rate)) / 1000, rate)


def test_compact_cutouts_give_the_fits_of_whole_ones(database, bank, real_data):
    stage = Stage.real(database, real_data)
    position = stage.visible_position(250)
    for number, light_curve in enumerate(longest_light_curves(real_data)):
        burst = magnetar_burst("test", *position, stage.zero_met + 60 + SPACING_S * number, stage.rng)
        stage.add(replace(burst, light_curve=light_curve), snr=(15, 30, 100)[number % 3])
    events, fit, fits = stage.events(), fitter(database), []
    for settings in ({}, {"exact_cutout_s": 1000, "longest_exact_s": 1000}):
        detections, cutouts = stage.search(bank, events, **settings)
        number = (detections["met"] - stage.zero_met - 59) // SPACING_S
        brightest = detections[number.between(0, BURSTS - 1)].sort_values("snr").groupby(number)["trigger_id"].last()
        sources = pd.DataFrame({"ra": position[0], "dec": position[1]}, brightest)
        fits.append(pd.DataFrame([fit(cutouts[row], request) for row, request in fit_requests(detections, sources)]))

    compact, whole = fits
    assert len(compact) == len(whole) == BURSTS
    for name in ("fluence", "t90"):
        error = (whole[f"{name}_err_plus"] + whole[f"{name}_err_minus"]) / 2
        shift, ratio = ((compact[name] - whole[name]).abs() / error).dropna(), (compact[name] / whole[name]).dropna()
        print(
            f"\n{name}, {len(shift)} bursts: moved by a median {shift.median():.2f} of its error, and at most", end=" "
        )
        print(f"{shift.max():.2f}; ratios {ratio.min():.3f}–{ratio.max():.3f}; {(shift > 0.5).sum()} beyond a half")
        assert shift.quantile(0.9) < 0.5
