import hashlib
import io
import os
import subprocess
import sys
import time
import zlib
from datetime import date

import numpy as np
import pytest
from astropy.io import fits

from magnetrawl import InputError
from magnetrawl.api.common import _archive
from magnetrawl.config import Bank, Channels, parse_settings
from magnetrawl.errors import PassingError
from magnetrawl.files import (
    _cache_bounds,
    _checksums,
    cached,
    host_kernel_folder,
    kernel_folder,
    matches_checksum,
    record_checksum,
    repair_jax_entries,
    tidy_cache,
    write_lines,
)
from magnetrawl.gbm import Database, Groups, _database, cached_database, provide_database, read_database
from magnetrawl.provenance import STAGE_VERSIONS
from magnetrawl.search import cached_bank
from magnetrawl.search.templates import _placement
from magnetrawl.timing import Intervals, day_span_met

DAMAGES = {
    "emptied": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: np.random.default_rng(0).bytes(len(content)),
    "flipped": lambda content: (
        content[: (half := len(content) // 2)] + bytes([content[half] ^ 1]) + content[half + 1 :]
    ),
}
DAY = date(2020, 4, 27)


@pytest.fixture(params=DAMAGES)
def damage(request):
    return lambda path: path.write_bytes(DAMAGES[request.param](path.read_bytes()))


@pytest.fixture(autouse=True)
def own_cache(bank, tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / "cache")


def read_word(path):
    if not path.read_text().strip().isalpha():
        raise InputError(path, "is damaged")
    return path.read_text().strip()


def word(made, **options):
    return cached("word", lambda: made, lambda path, text: write_lines(path, [text]), read_word, **options)


def test_a_value_is_computed_once_unless_damaged_or_refreshed(tmp_path, caplog):
    assert [word("a"), word("b"), word("c", refresh=True)] == ["a", "a", "c"]
    (tmp_path / "cache/word").write_text("?")
    assert word("d") == "d"
    assert "is damaged; recomputing it" in caplog.text


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, caplog):
    (tmp_path / "cache").write_text("a file in the way")
    assert [word("a"), word("b")] == ["a", "b"]
    assert "cannot be cached" in caplog.text


def test_a_bank_is_cached_by_its_settings_and_version(bank, monkeypatch):
    placed = []

    def place(*arguments):
        placed.append(arguments)
        return bank[:2]

    def is_placed(settings=None, channels=None, seed=0):
        placed.clear()
        cached_bank(None, settings or Bank(), Groups(channels or Channels()), seed)
        return bool(placed)

    monkeypatch.setattr(_placement, "place_bank", place)
    assert is_placed()
    assert not is_placed(parse_settings({"bank": Bank().model_dump(mode="json")}).bank)
    assert all([is_placed(Bank(size=9)), is_placed(channels=Channels(bgo_edges_kev=(200, 900))), is_placed(seed=1)])
    monkeypatch.setitem(STAGE_VERSIONS, "place_bank", 99)
    assert is_placed()


def test_a_damaged_bank_is_placed_again(bank, damage, tmp_path, monkeypatch):
    placed = []
    monkeypatch.setattr(_placement, "place_bank", lambda *arguments: placed.append(1) or bank[:20])
    first = cached_bank(None, Bank(), Groups(Channels()), 0)
    damage(*tmp_path.glob("cache/banks/*.parquet"))
    for _ in range(2):
        assert np.array_equal(cached_bank(None, Bank(), Groups(Channels()), 0).area_cm2, first.area_cm2)
    assert len(placed) == 2


def test_a_file_without_a_checksum_is_valid_if_it_can_be_read(tmp_path):
    write_lines(tmp_path / "cache/word", ["old"])
    assert word("new") == "old"
    assert matches_checksum(tmp_path / "cache/word")
    _checksums.checksum_path(tmp_path / "cache/word").unlink()
    (tmp_path / "cache/word").write_bytes(b"\xff")
    assert word("new") == "new"


def test_a_large_file_is_read_only_when_it_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr(_checksums, "_ALWAYS_READ_BYTES", 1)
    (path := tmp_path / "large").write_text("abc")
    record_checksum(path)
    with monkeypatch.context() as patch:
        patch.delattr(_checksums, "_checksum")
        assert matches_checksum(path)
    recorded_ns = path.stat().st_ctime_ns
    while path.stat().st_ctime_ns == recorded_ns:  # The clock of files is coarse.
        path.write_text("abd")
    assert not matches_checksum(path)


@pytest.fixture
def fetches(monkeypatch):
    """Replace the response database by a few bytes, and list its downloads."""
    content, fetches = bytes(range(200)), []

    def unpack(source):
        found = source.read() if isinstance(source, io.BytesIO) else source.read_bytes()
        return Database(*[np.frombuffer(found, "u1")] * 5)

    monkeypatch.setattr(_database, "DATABASE_SHA256", hashlib.sha256(content).hexdigest())
    monkeypatch.setattr(_database, "_download", lambda: fetches.append(1) or content)
    monkeypatch.setattr(_database, "unpack_database", unpack)
    monkeypatch.delenv("MAGNETRAWL_OWN_RESPONSE", raising=False)
    return fetches


def test_a_damaged_response_is_unpacked_and_fetched_again(fetches, damage, tmp_path):
    provide_database(note := tmp_path / "response.npz", None)
    for patterns, count in ((["*.npz"], 1), (["*.npz", "*.h5"], 2), (["*.npz"], 2)):
        for pattern in patterns:
            damage(*(tmp_path / "cache").glob(pattern))
        assert list(read_database(note).area_cm2) == list(range(200))
        assert len(fetches) == count


def test_a_users_damaged_database_is_refused_and_left_alone(fetches, tmp_path):
    (own := tmp_path / "balrog_db.h5").write_text("mine")
    with pytest.raises(InputError, match="damaged"):
        cached_database(str(own))
    assert (own.read_text(), fetches) == ("mine", [])


def test_the_first_fetch_of_the_response_needs_no_cache(fetches, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    provide_database(path := tmp_path / "response.npz", None)
    assert list(read_database(path).area_cm2) == list(range(200))
    assert len(fetches) == 1


@pytest.fixture
def download(archive):
    """Give a function that fetches a day's two files, and tells whether they came whole."""
    file = io.BytesIO()
    fits.PrimaryHDU(np.arange(2000)).writeto(file)
    for name in ("glg_poshist_all_200427_v00.fit", "glg_tte_n0_200427_13z_v00.fit"):
        archive.put(name, file.getvalue())
    start_met, stop_met = day_span_met(DAY)

    def is_whole():
        with _archive._fetched(archive.url, DAY, Intervals.of([start_met], [stop_met]), parse_settings({})) as files:
            return [path.read_bytes() for path in files.paths] == [file.getvalue()] * 2

    return is_whole


def test_a_damaged_download_is_fetched_again(download, archive, tmp_path):
    assert download()
    for change in DAMAGES.values():
        (path,) = tmp_path.glob("cache/downloads/*/glg_tte*")
        path.write_bytes(change(path.read_bytes()))
        assert download()
    archive.requests.clear()
    assert download()
    assert archive.files_asked_for() == []


def test_downloads_do_without_the_cache_and_report_a_full_disk_in_one_line(download, tmp_path, monkeypatch):
    def fill_up(*arguments):
        raise OSError(28, "No space left on device")

    (tmp_path / "cache").write_text("a file in the way")
    assert download()
    monkeypatch.setattr("magnetrawl.download._server.Server.fetch", fill_up)
    with pytest.raises(PassingError, match=r"No space left on device.*XDG_CACHE_HOME"):
        download()


def jax_entry(folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}-atime").write_bytes(bytes(8))
    (folder / f"{name}-cache").write_bytes(zlib.compress(bytes(range(200))))
    return folder / f"{name}-cache"


def test_damaged_entries_of_jax_are_removed_with_or_without_a_checksum(damage, tmp_path):
    folder = tmp_path / "cache/kernels/node"
    sound, with_checksum = jax_entry(folder, "sound"), jax_entry(folder, "sealed")
    repair_jax_entries(folder)
    damage(with_checksum)
    damage(jax_entry(folder, "new"))
    jax_entry(folder, "unfinished").with_name("unfinished-atime").unlink()
    tidy_cache()
    assert list(folder.glob("*-cache")) == [sound]


def used(path, days_ago, size_bytes=100):
    file = path if path.suffix else path / "kernel"
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(bytes(size_bytes))
    os.utime(path, (time.time() - days_ago * 86400,) * 2)
    return path


@pytest.mark.parametrize("enforce", [tidy_cache, host_kernel_folder])
def test_the_kernels_of_all_hosts_share_one_bound(enforce, tmp_path, monkeypatch):
    monkeypatch.setattr(_cache_bounds, "_MAX_KERNEL_BYTES", 350)
    names = ["node-1", "numba/a", "node-2", "jax/b", "node-3"]
    folders = [used(tmp_path / "cache/kernels" / name, age + 1) for age, name in enumerate(names)]
    (tmp_path / "cache/kernels/.trimmed").touch()
    enforce()
    assert [folder.exists() for folder in folders] == [True, True, True, False, False]
    assert folders[0].stat().st_mtime < time.time() - 80000


def test_kernels_that_have_long_been_unused_are_removed(tmp_path):
    ages = {"numba/wanted": 90, "numba/recent": 20, "numba/outdated": 40, "retired-host": 40}
    folders = [used(tmp_path / "cache/kernels" / name, age) for name, age in ages.items()]
    assert (kernel_folder("numba", "wanted") / "kernel").exists()
    assert [folder.exists() for folder in folders] == [True, True, False, False]


@pytest.mark.parametrize("enforce", [tidy_cache, lambda: word("a")])
@pytest.mark.parametrize("name", ["banks/{}.parquet", "response-{}.npz"])
def test_the_banks_and_responses_used_longest_ago_go_first(name, enforce, tmp_path, monkeypatch):
    monkeypatch.setattr(_cache_bounds, "_MAX_BANK_BYTES", 250)
    monkeypatch.setattr(_cache_bounds, "_MAX_RESPONSE_BYTES", 250)
    paths = [used(tmp_path / "cache" / name.format(age), age) for age in (1, 2, 3)]
    record_checksum(paths[2])
    os.utime(_checksums.checksum_path(paths[2]), (0, 0))
    cached(name.format(3), None, None, lambda path: None)
    enforce()
    assert [path.exists() for path in paths] == [True, False, True]


def test_tidying_is_light_and_warns_once_of_an_unusable_cache(tmp_path):
    (tmp_path / "file").touch()
    program = """
import sys
from magnetrawl.files import tidy_cache
tidy_cache(), tidy_cache()
assert not {"jax", "numba", "numpy"} & set(sys.modules)
"""
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "file")}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True, check=True)
    (line,) = done.stderr.splitlines()
    assert "cannot be written (Not a directory)" in line
