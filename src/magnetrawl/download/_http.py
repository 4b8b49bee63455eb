"""Read an archive on a web server. Every failure of a request is raised as a `PassingError`, a temporary error."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from http import HTTPStatus
from urllib.parse import unquote, urljoin

import requests
import urllib3
from bs4 import BeautifulSoup

from magnetrawl.download._retry import RefusedError
from magnetrawl.download._transport import SAFE_NAME, Response, read_blocks
from magnetrawl.errors import PassingError
from magnetrawl.provenance import __version__

_MAX_LISTING_BYTES = 20_000_000
_LISTING_TITLE = re.compile(r"index of|directory listing|parent directory", re.IGNORECASE)
"""The phrases by which a page is recognized as a web server's listing of a folder."""


def new_session() -> requests.Session:
    """Return an HTTP session that identifies magnetrawl and asks for files without transport compression."""
    session = requests.Session()
    # A server may label a .gz file as encoded for transport. Such a file must be stored without decoding.
    session.headers.update({"User-Agent": f"magnetrawl/{__version__}", "Accept-Encoding": "identity"})
    return session


def _retry_after_s(response: requests.Response) -> float:
    """Return the wait that the server requests in its `Retry-After` header, or 0 if it requests none."""
    try:
        return urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
    except urllib3.exceptions.InvalidHeader:
        return 0


@contextmanager
def get(session: requests.Session, url: str, timeout_s: float, max_bytes: int) -> Iterator[Response]:
    """Request a URL once and yield the response. Reading stops after the block that reaches `max_bytes`."""
    try:
        with session.get(url, stream=True, timeout=timeout_s) as response:
            if response.status_code != requests.codes.ok:
                raise RefusedError(url, response.status_code, _retry_after_s(response))
            # A body is "framed" if the server marks its end, so that a truncated transfer is noticed.
            is_framed = "Content-Length" in response.headers or response.raw.chunked
            is_text = response.headers.get("Content-Type", "").startswith(("text/", "application/json"))
            read = partial(response.raw.read1, decode_content=False)
            blocks = read_blocks(read, response.url, timeout_s, max_bytes)
            yield Response(response.url, blocks, is_framed, is_text)
    except (requests.Timeout, urllib3.exceptions.ReadTimeoutError) as error:
        raise PassingError(url, f"no answer in {timeout_s:g} s") from error
    except (requests.RequestException, urllib3.exceptions.HTTPError) as error:
        raise PassingError(url, f"the connection failed or was cut ({error})") from error


def listed_names(page: str, url: str) -> list[str]:
    """Return the names that a listing page links to directly inside its folder. Names of folders end in a slash."""
    targets = (str(link["href"]) for link in BeautifulSoup(page, "html.parser").find_all("a", href=True))
    # `urljoin` raises on a host that only looks like an IPv6 address.
    links = (urljoin(url, target) for target in targets if target.isascii() and not re.search(r"[\[\]]", target))
    names = {unquote(link.removeprefix(url)) for link in links if link.startswith(url)}
    # `SAFE_NAME` rejects any name that could lead out of the download folder.
    return sorted(filter(SAFE_NAME.fullmatch, names))


class Web:
    """A server that lists its folders as web pages."""

    def __init__(self, root: str, timeout_s: float) -> None:
        self._root, self._timeout_s, self._session = root, timeout_s, new_session()

    def get(self, url: str, max_bytes: int) -> AbstractContextManager[Response]:
        """Request a file once. Reading stops after the block that reaches `max_bytes`."""
        return get(self._session, url, self._timeout_s, max_bytes)

    def _listed(self, url: str) -> list[str] | None:
        """Return the names on a folder's listing page, or None if the server answers 404 below the archive's root."""
        try:
            with self.get(url, _MAX_LISTING_BYTES) as answer:
                page = b"".join(answer.blocks)
        except RefusedError as error:
            if error.status == HTTPStatus.NOT_FOUND and url != self._root:
                return None
            raise
        text = page.decode(errors="replace")
        # If the server did not mark the end of the body, only the closing tag shows that the page is complete.
        if len(page) >= _MAX_LISTING_BYTES or not (answer.is_framed or "</html>" in text.lower()):
            raise PassingError(url, "the listing of the folder is incomplete")
        names = listed_names(text, answer.url)
        # An error page may link to other pages, but not to folders or data.
        if not _LISTING_TITLE.search(text) and all(re.search(r"\.(s?html?|php)$", name) for name in names):
            raise PassingError(url, "the page is not a listing of a folder")
        return names

    def names(self, url: str) -> list[str]:
        """Return the names in a folder, or an empty list if the folder does not exist.

        A 404 may be temporary, so it counts as a missing folder only if the parent folder does not list that folder.
        """
        if (names := self._listed(url)) is not None:
            return names
        above, _, name = url.removesuffix("/").rpartition("/")
        if f"{name}/" in self.names(f"{above}/"):
            # The 0 means that the server requested no pause before a retry.
            raise RefusedError(url, HTTPStatus.NOT_FOUND, 0)
        return []
