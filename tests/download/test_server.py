import gzip
import io
import zlib

import numpy as np
import pytest
from astropy.io import fits
from hypothesis import given, strategies as st

from magnetrawl import InputError
from magnetrawl.config import Downloads
from magnetrawl.download import Server
from magnetrawl.download._http import listed_names
from magnetrawl.errors import PassingError
from magnetrawl.files import MAX_FILE_BYTES, open_fits
from tests.support.server import ERROR_PAGE

QUICK = Downloads(timeout_s=0.3, retries=2, first_pause_s=0)
FAULTS = ["stall", "silence", "cut", "cut unannounced", "message", 404, 500, 503, ERROR_PAGE]


@pytest.fixture(scope="module")
def content():
    buffer = io.BytesIO()
    fits.PrimaryHDU(np.random.default_rng(0).integers(1000, size=5000)).writeto(buffer)
    return gzip.compress(buffer.getvalue())


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "cache").mkdir()
    return tmp_path / "cache"


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: str(fault)[:15])
def test_a_temporary_error_is_retried_and_never_stored(archive, folder, content, fault):
    url, server = archive.put("a/file.fit.gz", content), Server(archive.url, QUICK)
    archive.faults["file.fit.gz"] = [fault] * 4
    with pytest.raises(PassingError, match=r"a/file\.fit\.gz: "):
        server.fetch([url], folder, "")
    assert (len(archive.requests), list(folder.iterdir())) == (3, [])
    server.fetch([url], folder, "")
    assert [path.read_bytes() for path in folder.iterdir()] == [content]


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: str(fault)[:15])
def test_a_failed_listing_is_not_an_empty_folder(archive, fault):
    url = archive.put("a/b/file.fit", b"")
    archive.faults["a/b/"] = [fault] * 4
    with pytest.raises(PassingError, match="a/b/: "):
        Server(archive.url, QUICK).listing(archive.url + "a/b/")
    assert Server(archive.url, QUICK).listing(archive.url + "a/b/") == [url]


def test_a_folder_is_absent_only_if_the_one_above_agrees(archive):
    archive.put("a/b/file.fit", b"")
    assert Server(archive.url, QUICK).listing(archive.url + "a/c/d/") == []
    archive.faults["/"] = [404] * 100
    with pytest.raises(PassingError, match="404"):
        Server(archive.url, QUICK).listing(archive.url + "a/b/")


def test_pauses_double_and_obey_retry_after(archive, folder, content):
    archive.faults["file.fit.gz"] = [503, 503, 429]
    Server(archive.url, Downloads(first_pause_s=0.05)).fetch([archive.put("file.fit.gz", content)], folder, "")
    assert (np.diff([time for time, _ in archive.requests]) >= [0.05, 0.1, 1]).all()


def test_a_file_that_arrives_corrupt_twice_identically_is_accepted(archive, folder, content):
    urls = [archive.put("bad.fit.gz", content[:3000]), archive.put("garbled.fit.gz", content)]
    archive.faults["garbled.fit.gz"] = [content[:3000], content[:2000]]
    Server(archive.url, QUICK).fetch(urls, folder, "")
    assert [path.read_bytes() for path in sorted(folder.iterdir())] == [content[:3000], content]


def test_files_on_disk_or_in_give_up_on_are_not_requested(archive, folder, content):
    (folder / "here.fit").write_bytes(content)
    server = Server(archive.url, Downloads(give_up_on=["lost.fit"]))
    assert server.fetch([archive.url + "here.fit", archive.url + "lost.fit"], folder, "") == ["here.fit", "lost.fit"]
    assert not archive.requests
    with pytest.raises(InputError, match="empty"):
        open_fits(folder / "lost.fit", "TTE")


@given(st.lists(st.sampled_from(["..", "/", "\\", "%2e", "%2F", "%5c", "%00", "a", ".", "~", "?", "//[", "C:", " "])))
def test_no_link_leads_out_of_the_folder(pieces):
    for name in listed_names(f'<a href="{"".join(pieces)}">x</a>', "http://127.0.0.1/top/current/"):
        assert name[0].isalnum()
        assert not set(name.removesuffix("/")) & set("/\\\0:")


def test_links_may_be_relative_or_absolute():
    links = ["a.fit", "./b/", "/top/c.fit", "http://127.0.0.1/top/d.fit", "e/deep.fit", "/elsewhere/f.fit", "?C=M"]
    page = "".join(f"<A HREF='{link}'>x</A>" for link in links)
    assert listed_names(page, "http://127.0.0.1/top/") == ["a.fit", "b/", "c.fit", "d.fit"]


def test_a_gzip_that_expands_without_end_is_refused(tmp_path):
    stream = zlib.compressobj(wbits=31)
    start = stream.compress(b"SIMPLE  =") + stream.flush(zlib.Z_FULL_FLUSH)
    ten_megabytes = stream.compress(bytes(10_000_000)) + stream.flush(zlib.Z_FULL_FLUSH)
    (tmp_path / "bomb.fit.gz").write_bytes(start + ten_megabytes * 2000)
    with pytest.raises(InputError, match=f"unzips to more than {MAX_FILE_BYTES:,} bytes"):
        open_fits(tmp_path / "bomb.fit.gz", "TTE")
