"""Define the interface that the clients for a web server and for an S3 bucket share.

A `PassingError` is a temporary error, which a later attempt may not meet.
"""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from magnetrawl.errors import PassingError

SAFE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,199}/?")
"""The names accepted from a listing. Without an inner slash or a leading dot, a name cannot lead out of its folder."""
_BLOCK_BYTES = 1 << 20
_SLOWEST_BYTES_PER_S = 10_000
"""The lowest accepted transfer rate. The timeout alone would never stop a server that keeps sending very slowly."""


class Response(NamedTuple):
    """A server's response to a request for a file or a page."""

    url: str
    """The URL after any redirects."""
    blocks: Iterator[bytes]
    is_framed: bool
    """Whether the server marked the end of the body, so that a truncated transfer would have been noticed."""
    is_text: bool
    """Whether the server labels the body as text or JSON, as it would label an error message."""


class Transport(Protocol):
    """A client for one kind of server. Each call makes one attempt, without retries."""

    def names(self, url: str) -> list[str]:
        """Return the names in a folder, or an empty list if it does not exist. Names of folders end in a slash."""

    def get(self, url: str, max_bytes: int) -> AbstractContextManager[Response]:
        """Request a file. Reading stops after the block that reaches `max_bytes`."""


def read_blocks(read: Callable[[int], bytes], url: str, timeout_s: float, max_bytes: int) -> Iterator[bytes]:
    """Yield a response's blocks up to `max_bytes`, and raise a `PassingError` if they arrive too slowly."""
    start, received = time.monotonic(), 0
    while received < max_bytes and (block := read(_BLOCK_BYTES)):
        received += len(block)
        if time.monotonic() - start > timeout_s + received / _SLOWEST_BYTES_PER_S:
            raise PassingError(url, "the server sends too slowly")
        yield block
