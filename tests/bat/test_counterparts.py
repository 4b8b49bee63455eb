import healpy as hp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from magnetrawl import InputError
from magnetrawl.bat import add_peak_probabilities, choose_counterparts, count_localized
from magnetrawl.bat.counterparts._sky_prior import SkyPrior
from magnetrawl.config import Counterparts, Systematics
from magnetrawl.sky import pixel_directions, random_directions
from magnetrawl.sources import read_magnetars
from tests.support.bat import peak_population, psource_calibration, triggers_at
from tests.support.sampling import calibration_error, sigmas

MAGNETARS = read_magnetars()
RA, DEC = 293.7333, 21.8967


def with_probabilities(rows, gbm=(RA, DEC - 5), **changes):
    """From rows of trigger, RA, Dec, SNR and exposure, with one image for each trigger."""
    peaks = pd.DataFrame(rows, columns=["trigger_id", "ra", "dec", "snr", "exposure_s"])
    peaks = peaks.assign(image_id=peaks["trigger_id"], on_time=True, off_axis_deg=20.0)
    count = peaks["trigger_id"].nunique()
    triggers = triggers_at(6e8 + np.arange(count), 0.1, ra_max=gbm[0], dec_max=gbm[1], area90_deg2=100.0)
    images = pd.DataFrame({"on_time": [True] * count, "reason": None})
    return add_peak_probabilities(peaks, images, triggers, MAGNETARS, Counterparts(**changes), Systematics())


def test_psource_is_calibrated_and_alpha_recovered():
    rng, settings = np.random.default_rng(0), Counterparts()
    runs = [
        add_peak_probabilities(*peak_population(rng, 3000, alpha=1.74), MAGNETARS, settings, Systematics())
        for _ in range(3)
    ]
    for peaks in runs:
        assert set(peaks["psource_model"]) == {"empirical"}
        # α is the ratio of two Poisson counts.
        inside = peaks["snr"].between(*settings.alpha_snr) & peaks["offset_deg"].between(*settings.alpha_offset_deg)
        error = np.sqrt((1 / peaks["on_time"][inside].value_counts()).sum())
        assert peaks["alpha"][0] == pytest.approx(1.74, rel=sigmas(len(runs)) * error)
    table = psource_calibration(pd.concat(runs, ignore_index=True))
    tolerance = sigmas(len(table)) * calibration_error(table["psource"], table["peaks"], 1.74)
    assert ((table["real"] - table["psource"]).abs() < tolerance).all()

    peaks = runs[0]
    assert peaks.groupby("image_id")["passoc"].sum().to_numpy() == pytest.approx(1)
    certain = peaks["psource"] == 1
    assert (peaks["ratio"] * (1 - peaks["psource"]))[~certain].to_numpy() == pytest.approx(1)


def test_one_image_uses_the_analytic_model():
    rows = [("t0", RA, DEC, 12, 0.1), ("t0", RA, DEC - 8, 4.5, 0.1), ("t0", RA, DEC - 60, 6, 0.1)]
    peaks = with_probabilities(rows)
    assert set(peaks["psource_model"]) == {"analytic"}
    assert list(peaks["psource"] > 0.99) == [True, False, False]
    assert peaks["psource"][2] < 0.01
    with pytest.raises(InputError, match=r"counterparts\.model is empirical"):
        with_probabilities(rows, model="empirical")


def test_a_repeating_source_wins_over_an_equal_noise_peak():
    equal = [("t0", RA, DEC - 10, 5.5, 0.1), ("t0", RA, DEC, 5.5, 0.1)]
    assert list(with_probabilities(equal)["passoc"]) == pytest.approx([0.5, 0.5])
    peaks = with_probabilities([*equal, ("t1", RA, DEC + 0.02, 20, 0.1), ("t2", RA, DEC, 15, 0.1)])
    assert peaks["psource"][0] == pytest.approx(peaks["psource"][1])
    assert peaks["passoc"][1] > 0.999
    assert choose_counterparts(peaks, MAGNETARS, Counterparts())["magnetar"][0] == "SGR 1935+2154"


def test_the_odds_choose_a_bright_peak_over_noise_at_a_repeating_source():
    rows = [("t0", RA, DEC - 10, 60, 0.1), ("t0", RA, DEC, 4.5, 0.1), ("t1", RA, DEC, 20, 0.1)]
    peaks = with_probabilities(rows)
    # Exactly one peak of the image is real, and the other is noise.
    (first, second), prior = peaks["psource"][:2], peaks["sky_prior"][:2].to_numpy()
    joint = prior * [first * (1 - second), (1 - first) * second]
    assert list(peaks["passoc_odds"][:2]) == pytest.approx(joint / joint.sum())
    for passoc_from, snr in (("odds", 60), ("psource", 4.5)):
        assert choose_counterparts(peaks, MAGNETARS, Counterparts(passoc_from=passoc_from))["snr"][0] == snr


def test_cuts_match_and_table():
    rows = [
        ("t0", RA, DEC + 3.9 / 60, 60, 0.1),
        ("t1", RA, DEC + 4.1 / 60, 60, 0.1),
        ("t2", RA, DEC, 60, 10),
        ("t3", RA, DEC + 26, 60, 0.1),
        ("t4", RA, DEC, 4.1, 0.1),
    ]
    counterparts = choose_counterparts(with_probabilities(rows), MAGNETARS, Counterparts()).set_index("trigger_id")
    assert counterparts["magnetar"].notna().to_dict() == {"t0": True, "t1": False, "t4": True}
    assert count_localized(counterparts, Counterparts()).to_numpy().tolist() == [["SGR 1935+2154", 1, 1]]


def test_a_trigger_without_a_position_keeps_its_peaks_with_null_probabilities():
    peaks = with_probabilities([("t0", RA, DEC, 12, 0.1)], gbm=(np.nan, np.nan))
    assert peaks[["psource", "passoc", "passoc_odds"]].isna().all(axis=None)
    assert choose_counterparts(peaks, MAGNETARS, Counterparts()).empty


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(0, 30))
def test_sky_prior_sums_to_one(seed, bursts):
    rng = np.random.default_rng(seed)
    positions = random_directions(rng, 8)
    prior = SkyPrior.fit(positions[rng.integers(8, size=bursts)], positions[:3], radius_deg=5)
    patches_per_pixel = 1 / (hp.nside2npix(128) * prior.patch_fraction)
    assert prior(pixel_directions(128)).sum() * patches_per_pixel == pytest.approx(1, abs=0.02)
