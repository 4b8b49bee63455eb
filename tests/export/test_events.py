from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits
from stingray import EventList, Powerspectrum

from magnetrawl import read_burst
from magnetrawl.errors import InputError
from magnetrawl.export import event_table, write_events
from magnetrawl.timing import Intervals, Orbit
from tests.support.barycentre import astropy_correction_s
from tests.support.official_bursts import ZERO_UTC, load_cases, sky_coord
from tests.support.stage import GRB_RA_DEC

NAMES = ["n0", "n1", "b0"]


@pytest.fixture(scope="module")
def orbit(stage):
    return Orbit.of(stage.attitude.met, stage.attitude.positions_km)


def test_table_lists_every_event_with_astropys_barycentric_time(bright, stage, orbit):
    cutout, request, _ = bright
    table = event_table(cutout, request, NAMES, orbit=orbit)
    assert (np.diff(table["time_s"]) >= 0).all()
    for name in NAMES:
        own, events = table[table["detector"] == name], cutout.events[name]
        assert np.array_equal(own["time_s"], events.met - cutout.met) and np.array_equal(own["channel"], events.channel)
        assert np.array_equal(events.edges_kev.searchsorted(own["energy_kev"]) - 1, events.channel)

    ends = table[[0, -1]]
    met = cutout.met + np.array(ends["time_s"])
    places_km = np.array([stage.attitude.at(each).position_km for each in met])
    expected_s = met + 64.184 + astropy_correction_s(met, request.ra_deg, request.dec_deg, places_km)
    # Astropy leaves out the Shapiro delay, which is the same at both ends.
    assert np.array(ends["barycentric_mjd"] - 51910) * 86400 == pytest.approx(expected_s, abs=1e-4, rel=0)
    assert np.ptp(ends["barycentric_time_s"]) == pytest.approx(np.ptp(expected_s), abs=1e-6)


def test_without_an_orbit_only_times_near_the_burst_are_barycentred(bright, tmp_path):
    table = event_table(*bright[:2], NAMES)
    assert np.array_equal(np.isnan(table["barycentric_mjd"]), abs(table["time_s"]) > 2)
    assert np.isnan(table["barycentric_mjd"]).any()
    with pytest.raises(InputError, match="orbit is not known"):
        write_events(tmp_path / "events.fits", *bright[:2], NAMES, barycentric=True)


@pytest.mark.parametrize("barycentric", [False, True])
def test_file_contains_the_band_in_the_shared_good_times(bright, orbit, tmp_path, barycentric):
    cutout, request, _ = bright
    gap = Intervals.of(cutout.met + 0.5, cutout.met + 0.7)
    cutout = replace(cutout, events=cutout.events | {"n1": cutout.events["n1"].during(~gap)})
    table = event_table(cutout, request, NAMES, orbit=orbit)
    table = table[(abs(table["energy_kev"] - 60) < 40) & (abs(table["time_s"] - 0.6) > 0.1)]

    path = write_events(tmp_path / "events.fits", cutout, request, NAMES, (20, 100), barycentric, orbit=orbit)

    (events, header), good = fits.getdata(path, "EVENTS", header=True), fits.getdata(path, "GTI")
    expected_s = np.array(table["barycentric_time_s" if barycentric else "time_s"])
    np.testing.assert_allclose(events["TIME"] - header["TRIGTIME"], expected_s, atol=3e-7, rtol=0)
    assert len(good) == 2 and Intervals.of(good["START"], good["STOP"]).contains(events["TIME"]).all()
    assert header["TIMESYS"] == ("TDB" if barycentric else "TT")
    mjd = header["MJDREFI"] + header["MJDREFF"] + header["TRIGTIME"] / 86400
    assert (abs(mjd - table.meta["barycentric_mjd"]) < 2e-11) == barycentric


def test_bad_input_is_refused(bright, tmp_path):
    cutout, request, _ = bright
    with pytest.raises(InputError, match="band_kev"):
        write_events(tmp_path / "events.fits", cutout, request, NAMES, (100, 20))
    apart = {"n0": cutout.events["n0"].between(0, cutout.met), "n1": cutout.events["n1"].between(cutout.met, np.inf)}
    with pytest.raises(InputError, match="no good time in common"):
        write_events(tmp_path / "events.fits", replace(cutout, events=apart), request, ["n0", "n1"])


@pytest.mark.parametrize("barycentric", [False, True])
def test_stingray_recovers_a_qpo(real_data, tmp_path, barycentric):
    """A flux that is modulated by 30% at 92.5 Hz, through the official responses, the real background and dead time."""

    def modulated(rng, number):
        grid_s = np.linspace(-40, -38, 200_001)
        rate = 1 + 0.3 * np.sin(2 * np.pi * 92.5 * grid_s)
        return np.interp(rng.random(number), rate.cumsum() / rate.sum(), grid_s)

    cases = load_cases(real_data)
    cases.write(tmp_path, cases.events_with([cases.burst(3e-6, modulated)], -70, -10), -70, -10)
    time = ZERO_UTC - np.timedelta64(40, "s")
    burst = read_burst(time, sky_coord(GRB_RA_DEC), archive=tmp_path / "gbm")
    options = {"interval_s": (0, 2), "detectors": ["n9", "na"]}
    path = burst.write_events(tmp_path / "burst.evt", **options, band_kev=(8, 100), barycentric=barycentric)

    events = EventList.read(str(path), fmt="hea")
    written = fits.getdata(path, "EVENTS")
    assert np.array_equal(events.time, written["TIME"]) and np.array_equal(events.energy, written["ENERGY"])
    assert np.ptp(events.gti) == pytest.approx(2, abs=1e-3)
    first = burst.events(**options)
    mjd = events.mjdref + events.gti[0, 0] / 86400
    assert (abs(mjd - first.meta["barycentric_mjd"]) < 2e-11) == barycentric

    spectrum = Powerspectrum.from_events(events, dt=1 / 4096, norm="leahy", silent=True)
    peak, n_photons = spectrum.power.argmax(), len(events.time)
    assert spectrum.freq[peak] == pytest.approx(92.5, abs=0.25)
    background = burst.light_curve(1, (8, 100), **options)["background"].sum()
    amplitude = np.sqrt(2 * (spectrum.power[peak] - 2) * n_photons) / (n_photons - background)
    error = np.sqrt(2 * n_photons) / (n_photons - background)
    print(f"{spectrum.freq[peak]:.2f} Hz, with an amplitude of {amplitude:.3f} ± {error:.3f}")
    assert amplitude == pytest.approx(0.3, abs=3 * error)
