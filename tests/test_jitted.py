"""Traced kernels pass from one process to the next, and only where they are the same kernel."""

import logging
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import magnetrawl
from magnetrawl.catalog.fitting._likelihood import Spectrum, evaluate
from magnetrawl.catalog.fitting._models import Model, with_priors
from magnetrawl.config import Spectra
from magnetrawl.kernels import _jitted, _tested, jitted
from magnetrawl.search import amplitude_for_sigma
from magnetrawl.spectra import PHOTON_ENERGIES_KEV, Prior

REQUIREMENTS = Path(__file__).parents[1] / "envs/requirements.txt"

EDIT_AFTER_IMPORT = """
import pathlib, time
import magnetrawl.spectra._photon_models as formulas
time.sleep(0.05)  # The clock of files is coarse.
source = pathlib.Path(formulas.__file__)
source.write_text(source.read_text().replace("beta * jnp.log(", "2 * beta * jnp.log("))
"""
ASK = """
import magnetrawl.spectra._models as models
from magnetrawl.jobs import share_compiled_kernels
share_compiled_kernels()
traces, plain = [], models.unit_photons
models.unit_photons = lambda *arguments: traces.append(1) or plain(*arguments)
photons = models.band_photons(-1.0, -2.5, 200.0)
print(len(traces), photons[100])
"""


def test_a_kernel_is_traced_once_until_the_code_changes_or_its_file_is_damaged(tmp_path):
    shutil.copytree(Path(magnetrawl.__file__).parent, tmp_path / "magnetrawl")
    environment = {name: value for name, value in os.environ.items() if not name.startswith("JAX_")}

    def traces_and_value(first=""):
        options = {"cwd": tmp_path, "env": environment | {"XDG_CACHE_HOME": str(tmp_path / "cache")}}
        return tuple(map(float, subprocess.check_output([sys.executable, "-B", "-c", first + ASK], **options).split()))

    traces, value = traces_and_value()
    assert traces == 1
    assert traces_and_value() == (0, value)

    (kept,) = (tmp_path / "cache").glob("magnetrawl/kernels/jax/*/*")
    kept.write_bytes(kept.read_bytes()[:-100])
    assert traces_and_value() == (1, value)

    # The kernel's own file stays as it is, and the process that makes the edit still runs the old formula.
    assert traces_and_value(first=EDIT_AFTER_IMPORT) == (1, pytest.approx(value))
    traces, changed = traces_and_value()
    assert traces == 1
    assert changed < value / 2


def parameters_and_fit(model):
    energies = len(PHOTON_ENERGIES_KEV)
    found = evaluate(model, Spectrum(np.full(energies, 3.0), np.ones(energies), np.eye(energies)), np.full((1, 1), 0.5))
    return found.parameters.item(), found.log_likelihood.item()


def test_each_prior_has_its_own_kernel():
    for alpha in ((-3, 1), (-3, 0)):
        model = with_priors(Spectra(power_law_alpha=alpha))[-1]
        assert parameters_and_fit(model)[0] == pytest.approx(np.mean(alpha))


def own_formula(energy_kev, index):
    return index * np.log(energy_kev)


def test_a_users_own_formula_is_not_known_by_its_name(monkeypatch):
    def other_formula(energy_kev, index):
        return 0.5 * index * np.log(energy_kev)

    before = parameters_and_fit(Model("own", own_formula, ("index",), (Prior(-3, -1),)))
    other_formula.__qualname__ = "own_formula"
    monkeypatch.setitem(globals(), "own_formula", other_formula)
    assert parameters_and_fit(Model("own", own_formula, ("index",), (Prior(-3, -1),)))[1] > before[1] + 1


def test_jitted_gives_what_jit_gives_in_either_precision_and_within_other_kernels():
    arguments = np.array([[1.0, 2, 3]]), np.array([4.0, 5, 6]), 6.3
    for is_64_bit in (False, True):
        with jax.enable_x64(is_64_bit):
            plain = jax.jit(amplitude_for_sigma.__wrapped__)(*arguments)
            for found in (amplitude_for_sigma(*arguments), jax.jit(amplitude_for_sigma)(*arguments)):
                assert found.dtype == plain.dtype
                assert np.asarray(found) == pytest.approx(np.asarray(plain), rel=1e-6)


def test_the_tested_versions_are_the_pinned_ones():
    pinned = dict(re.findall(r"^(jax|numba|snakemake)==(\d+\.\d+)", REQUIREMENTS.read_text(), re.MULTILINE))
    assert pinned == _tested.TESTED_VERSIONS


def test_another_version_of_jax_keeps_no_traces(monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    asked = []
    monkeypatch.setattr(_jitted, "_file_for", lambda *arguments: asked.append(arguments))
    for version, count in (("0.100.0", 0), (_tested.TESTED_VERSIONS["jax"] + ".99", 1)):
        monkeypatch.setattr(jax, "__version__", version)
        assert jitted()(lambda value: value + 1)(1) == 2
        assert len(asked) == count
    assert caplog.text.count("doing without the cache of traced kernels") == 1
