"""`Burst`, from an archive and from a run."""

import re
import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from nbclient import NotebookClient
from nbformat import read
from scipy.stats import poisson

import magnetrawl as mt
from magnetrawl.api.common import _archive
from magnetrawl.gbm import NAI
from magnetrawl.simulate._population import CUTOFF_BETA
from magnetrawl.simulate._pulses import LightCurve
from magnetrawl.simulate._transients import Burst as Injected
from magnetrawl.sky import ra_dec_deg
from magnetrawl.tables import read_table
from magnetrawl.timing import Intervals, day_span_met, utc_from_met
from tests.releases.folder import RELEASES, unpacked
from tests.support.stage import DAY, GRB_MET, GRB_RA_DEC, Stage
from tests.support.workflow import ROOT

MIDNIGHT_MET = day_span_met(DAY)[1]
START_MET = MIDNIGHT_MET - 0.1
TIME, KT_KEV, LENGTH_S = utc_from_met(START_MET), 30, 0.2
ERG_PER_KEV = 1.602176634e-9


@pytest.fixture(scope="module")
def sky(database, tmp_path_factory):
    """A flat burst of bremsstrahlung across midnight, with a brighter one 1.5 s later and a dropout before."""
    stage = Stage.simulated(database, 60, start_met=MIDNIGHT_MET - 30, detectors=NAI[:8])
    ra_dec = tuple(map(float, ra_dec_deg(stage.attitude.at(START_MET).to_j2000(np.array([0.3, 0.3, 0.9])))))
    flat = LightCurve.of_rate(np.array([0, LENGTH_S]), np.ones(2))
    for after_s, snr in ((0, 150), (1.5, 300)):
        stage.add(Injected("magnetar", "test", *ra_dec, START_MET + after_s, flat, -1, CUTOFF_BETA, KT_KEV), snr)
    events = [own.during(~Intervals.of(START_MET - 1.5, START_MET - 1)) for own in stage.events()]
    folder = stage.write(tmp_path_factory.mktemp("sky"), events)
    return folder, SkyCoord(*ra_dec, unit="deg"), {own.detector: own for own in events}, stage.truth.iloc[0]


@pytest.fixture(scope="module")
def burst(sky):
    return mt.read_burst(TIME, sky[1], archive=sky[0], before_s=2, after_s=3)


@pytest.fixture(scope="module")
def fit(burst):
    return burst.fit(models=["ottb", "pl"])


def texts(figure):
    assert figure._repr_png_().startswith(b"\x89PNG")
    return " ".join(each.get_text() for each in figure.findobj(lambda artist: hasattr(artist, "get_text")))


def test_every_photon_is_read_across_midnight(burst, sky):
    table = burst.events(detectors="all")
    assert burst.span_s == (-2, 3) and not burst.binned_s and "note" not in table.meta
    for name, recorded in sky[2].items():
        recorded, own = recorded.between(START_MET - 2, START_MET + 3), table[table["detector"] == name]
        assert np.asarray(own["time_s"]) == pytest.approx(recorded.met - START_MET, abs=1e-6)
        assert np.array_equal(own["channel"], recorded.channel)
    assert np.isfinite(table["barycentric_mjd"]).all()
    assert set(burst.events()["detector"]) == set(burst.detectors.query("used").index)


def test_a_light_curve_counts_those_photons_and_leaves_a_gap_null(burst):
    curve, events = burst.light_curve(0.25, (20, 80), ["n0", "n1"]), burst.events(detectors=["n0", "n1"])
    in_band = events["time_s"][(events["energy_kev"] >= 20) & (events["energy_kev"] < 80)]
    assert list(curve["counts"].fillna(0)) == list(np.histogram(in_band, np.linspace(-2, 3, 21))[0])
    assert list(curve.loc[curve["counts"].isna(), "time_s"]) == [-1.375, -1.125]
    off_source = curve[~curve["time_s"].isin([0.125, 1.625])].sum()
    assert abs(off_source["counts"] - off_source["background"]) < 4 * np.sqrt(off_source["background"])


def test_the_default_fit_finds_the_burst_at_the_time(burst, fit, sky):
    start_s, stop_s = fit.interval_s
    assert (fit.interval_s, fit.detectors) == (burst.window_s, list(burst.detectors.query("used").index))
    # The padding is five bins, and the burst may begin in a sixth. Each is an eighth of a boxcar of up to 0.242 s.
    assert -0.19 < start_s < 0 and LENGTH_S < stop_s < LENGTH_S + 0.19
    assert fit.table["t90_start"].item() == pytest.approx(0.05 * LENGTH_S, abs=0.005)
    assert (fit.table["start_time"].item() - burst.time).total_seconds() == pytest.approx(0.01, abs=0.005)
    assert (fit.t90, fit.t50) == pytest.approx((0.9 * LENGTH_S, 0.5 * LENGTH_S), abs=0.012)
    kt = fit.parameters.set_index("parameter").loc["kt"]
    assert kt["bounded"] and abs(kt["median"] - KT_KEV) < 3 * kt["err_plus"]
    assert abs(fit.fluence - sky[3]["fluence"]) < 3 * fit.table["fluence_err_plus"].item()
    assert fit.peak_flux == pytest.approx(fit.photon_fluence / LENGTH_S, rel=0.15)
    assert (list(fit.models.index), fit.is_poor, fit.note) == (["ottb", "pl"], False, None)
    assert list(fit.detector_goodness.index) == fit.detectors
    assert fit.table["fluence_band"].isna().all()


def test_the_drawn_spectra_are_those_of_the_fit(fit):
    band, counts = fit.nufnu(), fit.count_spectrum()
    norm, kt_kev = fit.models.loc["ottb", ["norm", "kt"]]
    near = band[band["energy_kev"] < 100]
    formula = norm * 100 * near["energy_kev"] * np.exp(-near["energy_kev"] / kt_kev) * ERG_PER_KEV
    assert ((near["low"] < formula) & (formula < near["high"])).all()
    assert counts["model"].sum() == pytest.approx((counts["counts"] - counts["background"]).sum(), rel=0.02)


def test_a_span_that_ends_inside_the_burst_gives_a_lower_limit(sky, fit):
    def fitted(**span):
        return mt.read_burst(TIME, sky[1], archive=sky[0], **span).fit(models="ottb")

    cut, tight = fitted(after_s=0.1), fitted(before_s=0.005, after_s=0.21)
    assert cut.fluence_is_lower_limit and "at least" in repr(cut)
    assert not tight.fluence_is_lower_limit and tight.interval_s == pytest.approx((-0.005, 0.21))
    assert tight.fluence == pytest.approx(fit.fluence, rel=0.02)


def test_the_note_says_when_the_fitted_burst_is_not_at_the_time(sky):
    fit = mt.read_burst(utc_from_met(START_MET + 5), sky[1], archive=sky[0], before_s=4).fit(models="ottb")
    assert fit.interval_s[0] < -3.5 < -3.3 < fit.interval_s[1] < -3
    assert "no burst at the time itself" in fit.note


def test_a_poor_fit_and_an_unbounded_parameter_are_flagged_wherever_they_are_shown(burst, fit):
    poor, empty = burst.fit((0, LENGTH_S), ["n0", "n1"], "pl"), burst.fit((2.5, 2.51), "n0", "ottb")
    assert poor.is_poor and not empty.parameters["bounded"].item()
    for each, words in ((poor, "a poor fit"), (empty, "not bounded")):
        for shown in (repr(each), texts(each.plot()), texts(each.plot_counts()), texts(each.plot_nufnu())):
            assert words in shown
    assert "poor" not in repr(fit) and "not bounded" not in repr(fit)


def test_slices_divide_the_burst_between_them(burst, fit):
    given, found = burst.fit_slices([0, 0.1, LENGTH_S], models="ottb"), burst.fit_slices(models="ottb")
    assert (abs(given["kt_median_ottb"] - KT_KEV) < 3 * given["kt_err_plus_ottb"]).all()
    assert given["fluence"].sum() == pytest.approx(fit.fluence, rel=0.02)
    assert [found["start_s"].min(), found["stop_s"].max()] == pytest.approx([0, LENGTH_S], abs=0.004)
    assert list(found["window_start"]) == list(found["start_s"])
    assert "$kT$ (keV)" in texts(burst.plot_slices(given))
    assert "Poor fit" in texts(burst.plot_slices(burst.fit_slices([0, LENGTH_S], models="pl")))


def test_a_long_burst_on_a_rising_background(database, tmp_path):
    stage = Stage.simulated(database, 160, start_met=START_MET - 400, detectors=["n0"])
    stage.add_excess(lambda time_s: time_s / 300)
    ra_dec = ra_dec_deg(stage.attitude.at(stage.zero_met).to_j2000(np.array([0.25, 0.25, 0.94])))
    flat = LightCurve.of_rate(np.array([0, 30]), np.ones(2))
    truth = stage.add(Injected("grb", "test", *ra_dec, stage.zero_met + 50, flat, -1, CUTOFF_BETA, KT_KEV), 200).truth
    time, position = utc_from_met(stage.zero_met + 50), SkyCoord(*ra_dec, unit="deg")
    on_slope = mt.read_burst(time, position, archive=stage.write(tmp_path), after_s=80)
    fit = on_slope.fit(models="ottb")
    assert not fit.is_poor and fit.interval_s[1] < 45 and fit.t90 == pytest.approx(27, abs=1)
    assert abs(fit.fluence - truth["fluence"]) < 4 * fit.table["fluence_err_plus"].item()
    # One background for all would be 5% off in the outer slices, or 4σ.
    slices = on_slope.fit_slices([40, 45, 75, 80], models="pl")
    assert (slices["snr"].abs() < 3).all() and not slices["fit_is_poor"].any()


def test_an_interval_without_a_burst_has_no_significant_fluence(burst):
    slices = burst.fit_slices(np.linspace(2, 3, 9), models="pl")
    assert not (slices["fluence"] > 4 * slices["fluence_err_minus"]).any()


def test_files_contain_the_counts_of_the_fit(burst, fit, tmp_path):
    paths = burst.write_ogip(tmp_path / "ogip")
    assert {path.name for path in paths} == {f"{name}.{end}" for name in fit.detectors for end in ("pha", "bak", "rsp")}
    for name, own in fit.count_spectrum().groupby("detector"):
        spectrum = fits.getdata(tmp_path / f"ogip/{name}.pha", "SPECTRUM")
        assert spectrum["COUNTS"][spectrum["QUALITY"] == 0].sum() == own["counts"].sum()
    written = fits.getdata(burst.write_events(tmp_path / "events.fits", (0, 1), "n0"), "EVENTS")
    assert written["TIME"] - START_MET == pytest.approx(np.asarray(burst.events((0, 1), "n0")["time_s"]), abs=1e-6)


def test_the_figures(burst):
    assert "bins of 4 ms" in texts(burst.plot(0.004))
    assert len(burst.plot_detectors().axes) == 8
    assert f"{np.sum(burst.events((0, 0.2), 'n0')['channel'] < 126):,} photons" in texts(
        burst.plot_events((0, 0.2), "n0")
    )
    assert "per decade" in texts(burst.plot_events((-2, 3), "all"))


def bremsstrahlung(energy_kev, parameters, exp=jnp.exp):
    return parameters[0] * 100 / energy_kev * exp(-energy_kev / parameters[1])


@pytest.mark.parametrize(("is_64_bit", "tolerance"), [(False, 1e-3), (True, 1e-6)])
def test_the_likelihood_and_its_gradient_match_a_plain_implementation(burst, fit, is_64_bit, tolerance):
    likelihood = burst.likelihood()
    counts, background = likelihood.channels[["counts", "background"]].to_numpy().T

    def twin(parameters):
        expected = background + bremsstrahlung(likelihood.energies_kev, parameters, np.exp) @ likelihood.response
        return np.sum(poisson.logpmf(counts, expected) - poisson.logpmf(counts, counts))

    best = fit.models.loc["ottb", ["norm", "kt"]].to_numpy(float)
    assert twin(best) == pytest.approx(fit.samples["log_likelihood_ottb"].max(), abs=0.2)
    point = best * [1.2, 1.1]
    slopes = [(twin(point + step) - twin(point - step)) / (2 * step.sum()) for step in np.diag(point * 1e-5)]
    with jax.enable_x64(is_64_bit):
        both = jax.jit(jax.value_and_grad(lambda each: likelihood(bremsstrahlung(likelihood.energies_kev, each))))
        value, gradient = both(point)
        assert value.dtype == (np.float64 if is_64_bit else np.float32)
        assert [float(value), *gradient.tolist()] == pytest.approx([twin(point), *slopes], rel=tolerance)
    with pytest.raises(mt.InputError, match="flux: has the shape"):
        likelihood(np.ones(3))


def test_the_manuals_example_in_pymc_agrees_with_the_fit(burst, fit):
    (example,) = re.findall(r"(?s)```python\n(import jax.*?)```", (ROOT / "docs/reference/burst.md").read_text())
    names = {"burst": burst}
    was_64_bit = jax.config.jax_enable_x64
    try:
        exec(example.replace("draws=1000", "draws=200, tune=200, random_seed=0, progressbar=False"), names)
    finally:
        jax.config.update("jax_enable_x64", was_64_bit)
    pymc_kt, fitted_kt = np.exp(names["trace"].posterior["log_kt"].values), fit.samples["kt_ottb"]
    # With at least 80 independent draws, these are over 3σ of the sampling error.
    assert pymc_kt.mean() == pytest.approx(fitted_kt.mean(), abs=0.4 * fitted_kt.std())
    assert pymc_kt.std() == pytest.approx(fitted_kt.std(), rel=0.3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda burst: burst.fit((0, 5)), "interval_s: .* reach from -2 to 3 s"),
        (lambda burst: burst.fit((1, 0)), "interval_s: .* a later stop"),
        (lambda burst: burst.fit((-1.4, -1.1)), "no detector .* has data"),
        (lambda burst: burst.fit_slices([0, 1, 9]), "edges_s: .* reach from -2 to 3 s"),
        (lambda burst: burst.plot_slices(None), "slices: should be a table"),
        (lambda burst: burst.fit(models="cpl"), "models: .* compt"),
        (lambda burst: burst.events(detectors="nb"), "detectors: names nb, but only n0"),
        (lambda burst: burst.light_curve(0), "bin_s: is 0"),
        (lambda burst: burst.light_curve(10), "bin_s: .* whole bins"),
        (lambda burst: burst.light_curve(1e-9), "bin_s: .* whole bins"),
        (lambda burst: burst.light_curve(1, (200, 8)), "band_kev: .* a lower and a higher"),
        (lambda burst: burst.light_curve(1, (1e5, 1e6)), "band_kev: .* contains no channel"),
        (lambda burst: burst.fit(models="ottb").nufnu("bb"), "model: is bb, but only ottb"),
    ],
)
def test_bad_choices(burst, call, message):
    with pytest.raises(mt.InputError, match=message):
        call(burst)


def test_bad_requests(sky, burst, tmp_path):
    def read_with(time=TIME, position=sky[1], archive=sky[0], **span):
        return mt.read_burst(time, position, archive=archive, **span)

    nadir = SkyCoord(*-np.array(burst._data.request.position_km), representation_type="cartesian")
    for path in sky[0].glob("glg_tte_n0*"):
        shutil.copy(path, tmp_path)
    for arguments, message in [
        ({"position": nadir}, "position: was behind the Earth"),
        ({"position": "SGR 1953"}, "position: 'SGR 1953' is not a known magnetar; the nearest"),
        ({"position": (10, 20)}, "position: should be one SkyCoord"),
        ({"time": "2020-04-27 23:58"}, "has no TTE data around 2020-04-27 23:58:00.000"),
        ({"archive": tmp_path}, "has no attitude"),
        ({"before_s": -1}, "before_s: is -1"),
        ({"after_s": 1e5}, "before_s and after_s: add up to"),
    ]:
        with pytest.raises(mt.InputError, match=message):
            read_with(**arguments)


def test_a_server_gives_the_same_burst(sky, burst, archive, tmp_path, monkeypatch):
    monkeypatch.setattr(_archive, "_downloads_folder", lambda: tmp_path / "cache")
    for day in ("27", "28"):
        (folder := archive.root / f"daily/2020/04/{day}/current").mkdir(parents=True)
        for path in sky[0].glob(f"*_2004{day}_*"):
            shutil.copy(path, folder)
    fetched = mt.read_burst(TIME, sky[1], archive=archive.url)
    pd.testing.assert_frame_equal(fetched.light_curve(), burst.light_curve())


def test_grb_131229a_is_as_in_the_gbm_catalog(real_data):
    settings, folder = {"spectra": {"fluence_band_kev": [10, 1000]}}, real_data / "gbm/bn131229277"
    position = SkyCoord(*GRB_RA_DEC, unit="deg")
    burst = mt.read_burst(utc_from_met(GRB_MET), position, archive=folder, after_s=20, settings=settings)
    for name, angle_deg in burst.detectors["angle_deg"].items():
        official_deg = fits.getval(folder / f"glg_cspec_{name}_bn131229277_v00.rsp", "DET_ANG", "SPECRESP MATRIX")
        # The official responses are for GBM's own position, and for the attitude at the trigger.
        assert angle_deg == pytest.approx(official_deg, abs=2)
    fit = burst.fit(models="band")
    assert fit.fluence == pytest.approx(2.64e-5, rel=0.06) and not fit.fluence_is_lower_limit
    assert fit.t90 == pytest.approx(12.99, abs=0.5)


def test_a_dip_of_one_time_bin_does_not_cut_a_long_burst_in_two(real_data):
    # From this time, one bin of 0.6 s falls into the dip between the two halves of GRB 131229A.
    position, folder = SkyCoord(*GRB_RA_DEC, unit="deg"), real_data / "gbm/bn131229277"
    start_s, stop_s = mt.read_burst("2013-12-29 06:39:16", position, archive=folder, before_s=20, after_s=60).window_s
    assert start_s < 8.48 and stop_s > 8.48 + 14


@pytest.fixture(scope="module", params=RELEASES, ids=["events", "bins"])
def run(request, tmp_path_factory):
    """The first release stored every photon, and the second bins most."""
    return mt.open_results(unpacked(tmp_path_factory.mktemp("run"), request.param).results)


def test_a_stored_burst_hands_out_only_real_photons(run, caplog):
    row = run.catalog.iloc[0]
    burst, stored = run.burst(row["trigger_id"]), read_table(run.folder / "days/2020-04-27/cutouts.parquet")
    stored = stored[stored["trigger_id"] == row["trigger_id"]].set_index("detector").loc["n0"]
    events, curve = burst.events(detectors="n0"), burst.light_curve(0.002, (0, 1e5), "n0")
    assert abs((burst.time - row["trigtime"]).total_seconds()) < 2e-6
    assert np.asarray(events["time_s"]) == pytest.approx(stored["time_us"] * 1e-6, abs=1e-6)
    n_binned = np.sum(stored.get("counts", 0))
    assert curve["counts"].sum() == pytest.approx(len(events) + n_binned, rel=0.002)
    assert bool(n_binned) == bool(burst.binned_s) == ("read_burst" in repr(burst)) == ("note" in events.meta)
    assert caplog.text.count("read_burst") == 2 * bool(n_binned)
    is_binned = Intervals.of(*np.reshape(burst.binned_s, (-1, 2)).T).contains(curve["time_s"])
    assert curve["is_interpolated"][is_binned].all() and curve["is_interpolated"][~is_binned].sum() <= 2
    for start_s, stop_s in burst.binned_s:
        with pytest.raises(mt.InputError, match=r"only binned counts .* and no photons; read_burst"):
            burst.events((start_s, stop_s))
    assert burst.fit(models=row["best_model"]).fluence == pytest.approx(row["fluence"], rel=0.2)


def test_the_notebook_runs(tmp_path):
    client = NotebookClient(
        read(ROOT / "docs/notebooks/one-burst.ipynb", 4), resources={"metadata": {"path": tmp_path}}
    )
    shown = [output.get("data", {}) for cell in client.execute().cells for output in cell.get("outputs", [])]
    assert sum("image/png" in each for each in shown) == 6
    table = pd.read_csv(tmp_path / "burst/burst.csv")
    assert table["fluence"].item() > 10 * table["fluence_err_plus"].item()
    assert list(tmp_path.glob("burst/ogip/*.rsp")) and (tmp_path / "burst/events.fits").exists()
