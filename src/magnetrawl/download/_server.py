"""List the folders of a remote archive, and download its files. A file gets its final name only after a check.

HEASARC is NASA's archive of high-energy missions. The check is that the file is complete and valid FITS. A
`PassingError` is a temporary error, which a later attempt may not meet.
"""

import hashlib
import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from magnetrawl.config import Downloads
from magnetrawl.download._http import Web
from magnetrawl.download._outage import OutageHandler
from magnetrawl.download._transport import Transport
from magnetrawl.errors import InputError, PassingError
from magnetrawl.files import LEADING_BYTES, MAX_STREAMED_BYTES, atomic, check_fits

HEASARC = "https://heasarc.gsfc.nasa.gov/FTP/"
_Result = TypeVar("_Result")

log = logging.getLogger(__name__)


def name_of(url: str) -> str:
    """Take the name of a file or folder from its URL.

    Parameters
    ----------
    url
        The URL, with or without a final slash.

    Returns
    -------
    str
        The last part of the URL's path, without a slash.
    """
    return url.rstrip("/").rpartition("/")[2]


def _refuse_page(url: str, head: bytes) -> None:
    """Raise a `PassingError` if the first bytes of a download are HTML, as in an error or login page."""
    if head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        raise PassingError(url, "the server sends a web page in place of the file")


def _transport(root: str, settings: Downloads) -> Transport:
    """Return the client that suits an archive's URL: S3 or HTTP."""
    if root.startswith("s3://"):
        from magnetrawl.download._s3 import Bucket  # Its client is slow to import.

        return Bucket(settings)
    return Web(root, settings.timeout_s)


class Server:
    """HEASARC or a mirror of it, on the web or in S3. Every request is retried, and an outage is waited out.

    Parameters
    ----------
    archive
        Either `heasarc` or the URL of a mirror.
    settings
        The settings of the downloads, such as timeouts and the number of connections.
    results
        A results folder in which to record that the archive has answered. A later job then treats the server's silence
        as an outage, and not as a mistyped URL.
    """

    def __init__(self, archive: str, settings: Downloads, results: str | Path | None = None) -> None:
        self.is_heasarc = archive == "heasarc"
        self.root, self.settings = HEASARC if self.is_heasarc else archive.rstrip("/") + "/", settings
        self._transport = _transport(self.root, settings)
        probe = partial(self._transport.names, self.root)
        self._outage_handler = OutageHandler(self.root, probe, settings, Path(results) if results else None)
        self._listings: dict[str, list[str]] = {}
        self._one_check_at_a_time = threading.Lock()

    def listing(self, url: str) -> list[str]:
        """Return the URLs in a folder, or an empty list if the folder does not exist."""
        if url not in self._listings:
            self._listings[url] = [url + name for name in self._outage_handler(partial(self._transport.names, url))]
        return self._listings[url]

    def folder(self, path: str) -> str:
        """Return the URL of the folder that HEASARC has at this path under /FTP/.

        A mirror's address may already include the first folders of the path, so only those that it lists are appended.
        """
        if self.is_heasarc:
            return self.root + path
        url = self.root
        for name in ("FTP", *path.split("/")):
            if f"{url}{name}/" in self.listing(url):
                url += f"{name}/"
        return url

    def tree(self, path: str) -> str | None:
        """Return a folder's URL as `folder` does, or None if the archive lacks that folder or it is empty."""
        url = self.folder(path)
        return url if name_of(url) == name_of(path) and self.listing(url) else None

    def start_of(self, url: str) -> bytes:
        """Download the first bytes of a file, enough for its first FITS headers."""

        def attempt() -> bytes:
            with self._transport.get(url, LEADING_BYTES) as answer:
                head = b"".join(answer.blocks)
            _refuse_page(url, head)
            return head

        # `give_up_on` is the user's list of files that the server lists but never delivers.
        return b"" if name_of(url) in self.settings.give_up_on else self._outage_handler(attempt)

    def _fetch_once(self, url: str, path: Path, bad_copies: set[bytes]) -> None:
        """Make one attempt to download a file. `bad_copies` collects the hashes of copies that were not valid FITS."""
        with atomic(path) as scratch:
            with self._transport.get(url, MAX_STREAMED_BYTES) as answer, scratch.open("wb") as file:
                file.writelines(answer.blocks)
            with scratch.open("rb") as file:
                _refuse_page(url, file.peek(100))
                try:
                    with self._one_check_at_a_time:
                        check_fits(scratch)
                except InputError as error:
                    # If the same invalid file arrives in full twice, it is corrupt in the archive itself. It is then
                    # accepted here, and the job that reads it reports it. That does not hold if the server labels it as
                    # text (`is_text`), like an error message, or did not mark its end (`is_framed`), so that it may be
                    # truncated.
                    digest = hashlib.file_digest(file, "sha256").digest()
                    if answer.is_text or not answer.is_framed or digest not in bad_copies:
                        bad_copies.add(digest)
                        raise PassingError(url, error.args[1]) from None

    def _fetch(self, url: str, folder: Path) -> None:
        """Download a file unless the folder has it. A file named in `give_up_on` is left empty, to count as bad."""
        path = folder / name_of(url)
        if path.name in self.settings.give_up_on:
            path.write_bytes(b"")
        elif not path.exists():
            self._outage_handler(partial(self._fetch_once, url, path, set()))
            log.info("fetched %s", url)

    def each(self, task: Callable[[str], _Result], urls: Sequence[str], title: str) -> list[_Result]:
        """Apply `task` to each URL on several connections at once, with a progress bar. A failure cancels the rest."""
        self._outage_handler.abandoned.clear()
        with ThreadPoolExecutor(self.settings.connections) as pool:
            try:
                return list(tqdm(pool.map(task, urls), title, len(urls), leave=False, unit="file", disable=None))
            except BaseException:
                # This stops any threads that are waiting out an outage, so that the pool can close.
                self._outage_handler.abandoned.set()
                raise

    def fetch(self, urls: Iterable[str], folder: Path, title: str) -> list[str]:
        """Download files into one folder, skipping those that it already has, and return the names of all of them."""
        by_name = {name_of(url): url for url in urls}
        self.each(partial(self._fetch, folder=folder), sorted(by_name.values()), title)
        return sorted(by_name)
