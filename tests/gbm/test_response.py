import hashlib
import http.server
import threading

import numpy as np
import pytest

from magnetrawl import InputError
from magnetrawl.gbm import DETECTORS, BurstResponse, Mesh, build_response, fold, read_attitude
from magnetrawl.gbm._database import locate_database
from magnetrawl.sky import random_directions, unit_vector
from magnetrawl.spectra import PHOTON_ENERGIES_KEV
from magnetrawl.spectra._models import PHOTON_EDGES_KEV
from tests.support.official import bremsstrahlung, hard, read_official


def ours_over_official(database, folder, path, own_grid):
    official, spectra = read_official(path), (bremsstrahlung, hard)
    pointing = read_attitude(folder.glob("*trigdat*")).at(official.met)
    energy_kev, width_kev = official[:2] if not own_grid else (PHOTON_ENERGIES_KEV, np.diff(PHOTON_EDGES_KEV))
    response = build_response(database, {path.name.split("_")[2]: official.channel_edges_kev}, energy_kev)
    direction = pointing.to_spacecraft(unit_vector(official.ra_deg, official.dec_deg))
    photons = np.array([spectrum(energy_kev) * width_kev for spectrum in spectra])
    ours = np.asarray(fold(response, photons, direction[None], pointing.earth_spacecraft))[0]
    return ours, np.array([official.counts(spectrum) for spectrum in spectra])


@pytest.mark.parametrize("detector", DETECTORS)
def test_total_counts_match_the_official_responses(database, real_data, detector):
    folder = real_data / "gbm/bn131229277"
    ours, official = ours_over_official(database, folder, folder / f"glg_cspec_{detector}_bn131229277_v00.rsp", False)
    print(f"{detector}, ours over the official total counts: {(ours.sum(1) / official.sum(1)).round(4)}")
    assert ours.sum(1) == pytest.approx(official.sum(1), rel=0.01 if detector in ("n9", "na", "nb") else 0.04)


@pytest.mark.parametrize("detector", ["n0", "n3", "n4"])
def test_spectral_shape_matches_on_the_pipelines_energy_grid(database, real_data, detector):
    folder = real_data / "gbm/bn080916009"
    ours, official = ours_over_official(database, folder, folder / f"glg_cspec_{detector}_bn080916009_v07.rsp", True)
    bands = np.arange(4, 76, 8)
    assert np.add.reduceat(ours, bands, 1) == pytest.approx(np.add.reduceat(official, bands, 1), rel=0.03)


@pytest.mark.parametrize(("detector", "lowest_kev"), [("n3", 5), ("b1", 150)])
def test_the_compiled_rebinning_is_the_plain_one(database, detector, lowest_kev):
    # The first channels have no width, as below a raised threshold.
    edges_kev = lowest_kev * np.geomspace(1, 300, 40).clip(min=1.5)
    kind, table_cm2 = int(detector == "b1"), database.area_cm2[DETECTORS.index(detector)]
    grid_kev, measured_kev = database.photon_kev[kind], database.measured_edges_kev[kind]
    (response,) = build_response(database, {detector: edges_kev}, np.sqrt(grid_kev[1:] * grid_kev[:-1])).kinds
    for row, found_cm2 in enumerate(np.asarray(response.direct_cm2)):
        pair = slice(row, row + 2)
        bins_kev = np.sqrt(grid_kev[pair].prod()) * (measured_kev[pair] / grid_kev[pair, None]).mean(0)
        so_far_cm2 = np.pad(table_cm2[pair, ::30].mean(0, dtype=float).cumsum(1), ((0, 0), (1, 0)))
        plain_cm2 = np.diff([np.interp(edges_kev, bins_kev, node) for node in so_far_cm2])
        assert found_cm2[::30] == pytest.approx(plain_cm2, rel=1e-4, abs=1e-5)


def test_one_source_gets_the_counts_of_the_whole_response(database):
    edges_kev = {"n3": np.geomspace(5, 1500, 40), "n9": np.geomspace(7, 900, 25), "b1": np.geomspace(150, 4e4, 30)}
    response, one_source = build_response(database, edges_kev), BurstResponse(database, edges_kev)
    for direction, earth in random_directions(np.random.default_rng(0), 16).reshape(-1, 2, 3):
        for spectrum in (bremsstrahlung, hard):
            photons = spectrum(PHOTON_ENERGIES_KEV) * np.diff(PHOTON_EDGES_KEV)
            whole = np.asarray(fold(response, photons[None], direction[None], earth), float)[0, 0]
            assert one_source.counts(photons, direction, earth) == pytest.approx(
                whole, rel=1e-4, abs=1e-6 * whole.max()
            )


def test_mesh_reproduces_its_directions(database):
    mesh, directions = Mesh.over(database.directions), random_directions(np.random.default_rng(0), 500)
    blended = np.asarray(mesh.interpolate(mesh.nodes, directions))
    assert blended / np.linalg.norm(blended, axis=1, keepdims=True) == pytest.approx(directions, abs=1e-5)


def test_folding_many_directions_agrees_with_folding_each(database):
    response = build_response(database, {"n0": np.array([10.0, 50, 300]), "n7": np.array([10.0, 50, 300])})
    earth, photons = unit_vector(40, -40), (hard(PHOTON_ENERGIES_KEV) * np.diff(PHOTON_EDGES_KEV))[None]
    directions = np.vstack([random_directions(np.random.default_rng(0), 20), earth, -earth])
    each = np.concatenate([fold(response, photons, direction[None], earth) for direction in directions])
    # The two differ only in which grid direction is nearest to each grid cell of the atmosphere.
    assert np.asarray(fold(response, photons, directions, earth)) == pytest.approx(each, abs=0.015 * float(each.max()))


def test_a_wrong_local_copy_is_refused(tmp_path):
    (path := tmp_path / "balrog_db.h5").write_text("something else")
    with pytest.raises(InputError, match=rf"balrog_db\.h5: .*{hashlib.sha256(b'something else').hexdigest()}"):
        locate_database(path)


@pytest.mark.parametrize(("status", "message"), [(200, "SHA-256"), (503, r"cannot fetch.*gbm\.response_database")])
def test_a_bad_download_is_not_cached(tmp_path, monkeypatch, status, message):
    class Index(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(b'<a href="/gbm_drm_gen-1.2.2.tar.gz">gbm_drm_gen-1.2.2.tar.gz</a>')

    with http.server.HTTPServer(("127.0.0.1", 0), Index) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path)
        with pytest.raises(InputError, match=message):
            locate_database()
        server.shutdown()
    assert not list(tmp_path.iterdir())
