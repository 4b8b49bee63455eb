"""Compiled kernels in the cache: renewed when their code changes, made again when damaged, and never required."""

import os
import subprocess
import sys

import pytest

HEAD = "from magnetrawl.kernels import compiled\n"
INNER = HEAD + "from constants import TERM\n@compiled\ndef inner(x):\n    return {} * x + TERM[0]\n"
OUTER = HEAD + "from inner import inner\n@compiled\ndef outer(x):\n    return inner(x)\n"
ASK = "from outer import outer; print(outer(1), len(outer.stats.cache_hits))"


def test_a_kernel_is_cached_until_something_in_it_changes(tmp_path):
    """Numba's own cache misses a change in another file, which would leave a stale kernel after an upgrade."""

    def value_and_cache_hits(factor, term):
        if not (path := tmp_path / "inner.py").exists() or path.read_text() != INNER.format(factor):
            path.write_text(INNER.format(factor))
        (tmp_path / "constants.py").write_text(f"TERM = ({term}, 0)\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-B", "-c", ASK], cwd=tmp_path, env=environment).split()

    (tmp_path / "outer.py").write_text(OUTER)
    assert value_and_cache_hits(2, 10) == [b"12", b"0"]
    assert value_and_cache_hits(2, 10) == [b"12", b"1"]
    assert value_and_cache_hits(3, 10) == [b"13", b"0"]
    assert value_and_cache_hits(3, 20) == [b"23", b"0"]


NUMBA = """
from outer import inner, outer
print(outer(1), outer(1.5), len(outer.stats.cache_hits), len(inner.stats.cache_hits))
"""
JAX = """
import jax, jax.monitoring, numpy as np
from magnetrawl.jobs import share_compiled_kernels
share_compiled_kernels()
events = []
jax.monitoring.register_event_listener(lambda event, **details: events.append(event))
print(jax.jit(lambda x: 3 * x)(np.int32(2)), events.count("/jax/compilation_cache/cache_hits"))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))\n"


@pytest.fixture
def printed(tmp_path):
    """Give a function that runs a program with a cache of its own, and requires it to raise and warn of nothing."""
    (tmp_path / "constants.py").write_text("TERM = (10, 0)\n")
    (tmp_path / "inner.py").write_text(INNER.format(2))
    (tmp_path / "outer.py").write_text(OUTER)
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "NUMBA_"))}
    environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "JAX_PLATFORMS": "cpu"}

    def run(program):
        command = [sys.executable, "-B", "-W", "error::UserWarning", "-c", program]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr
        return done.stdout.splitlines()

    return run


def flip_the_middle(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 0xFF
    path.write_bytes(content)


def test_damaged_machine_code_is_compiled_again_and_cached(printed, tmp_path):
    assert printed(NUMBA + JAX) == ["12 13.0 0 0", "6 0"]
    for path in [*tmp_path.rglob("outer*.2.nbc"), *tmp_path.rglob("*-cache")]:
        flip_the_middle(path)
    assert printed(NUMBA + JAX) == ["12 13.0 0 2", "6 0"]
    assert printed(NUMBA + JAX) == ["12 13.0 2 0", "6 1"]
    for path in filter(os.path.isfile, (tmp_path / "cache").rglob("*")):
        path.write_bytes(b"")
    assert printed(NUMBA + JAX) == ["12 13.0 0 0", "6 0"]


def test_kernels_run_with_no_writable_cache(printed, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    assert printed(NUMBA + JAX) == ["12 13.0 0 0", "6 0"]
    assert not list(tmp_path.rglob("*.nb?"))


def test_kernels_run_on_a_full_disk(printed, tmp_path):
    """The limit lets numba write an index, but not the code that it points to."""
    assert printed(FULL_DISK + NUMBA + JAX) == ["12 13.0 0 0", "6 0"]
    assert not list(tmp_path.rglob("*.nb?"))
