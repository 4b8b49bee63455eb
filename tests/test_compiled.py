"""Numba's own cache misses a change in another file, which would leave a stale kernel after an upgrade."""

import os
import subprocess
import sys

HEAD = "from magnetrawl.kernels import compiled\n"
INNER = HEAD + "from constants import TERM\n@compiled\ndef inner(x):\n    return {} * x + TERM[0]\n"
OUTER = HEAD + "from inner import inner\n@compiled\ndef outer(x):\n    return inner(x)\n"
ASK = "from outer import outer; print(outer(1), len(outer.stats.cache_hits))"


def test_a_kernel_is_cached_until_something_in_it_changes(tmp_path):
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
