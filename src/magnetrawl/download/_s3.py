"""Read an archive in a public S3 bucket. Requests are anonymous, so no credentials are looked for.

A `PassingError` is a temporary error, which a later attempt may not meet. An `InputError` is permanent.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from http import HTTPStatus

import boto3
import urllib3
from botocore import UNSIGNED
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError, ParamValidationError

from magnetrawl.config import Downloads
from magnetrawl.download._retry import RefusedError
from magnetrawl.download._transport import SAFE_NAME, Response, read_blocks
from magnetrawl.errors import InputError, PassingError
from magnetrawl.files import LEADING_BYTES
from magnetrawl.provenance import __version__

_HEASARC_REGION = "us-east-1"
"""The region of HEASARC's bucket. The client is redirected if a bucket is in another region."""


def _bucket_and_key(url: str) -> tuple[str, str]:
    """Split an `s3://` URL into the bucket's name and the key within it."""
    bucket, _, key = url.removeprefix("s3://").partition("/")
    return bucket, key


@contextmanager
def _converting_errors(url: str) -> Iterator[None]:
    """Convert the S3 client's exceptions into an `InputError` for a wrong bucket, or else into a `PassingError`."""
    try:
        yield
    except ClientError as error:
        if error.response["Error"].get("Code") == "NoSuchBucket":
            raise InputError(url, "there is no such bucket") from error
        # This is a `PassingError` with the HTTP status. The 0 means that the server requested no pause.
        raise RefusedError(url, error.response["ResponseMetadata"]["HTTPStatusCode"], 0) from error
    except ParamValidationError as error:
        raise InputError(url, "does not name a bucket") from error
    except (BotoCoreError, urllib3.exceptions.HTTPError) as error:
        raise PassingError(url, f"the connection failed or was cut ({error})") from error


class Bucket:
    """An anonymous S3 client, with the methods of `Transport`."""

    def __init__(self, settings: Downloads) -> None:
        self._timeout_s = settings.timeout_s
        options = Config(
            signature_version=UNSIGNED,
            connect_timeout=settings.timeout_s,
            read_timeout=settings.timeout_s,
            # The caller does the retrying.
            retries={"total_max_attempts": 1},
            defaults_mode="legacy",
            user_agent_extra=f"magnetrawl/{__version__}",
        )
        session = boto3.Session(region_name=_HEASARC_REGION)
        self._client = session.client("s3", endpoint_url=settings.s3_endpoint, config=options)

    def names(self, url: str) -> list[str]:
        """Return the names in a folder, or an empty list if it does not exist. Names of folders end in a slash."""
        bucket, prefix = _bucket_and_key(url)
        keys = []
        with _converting_errors(url):
            for page in self._client.get_paginator("list_objects_v2").paginate(
                Bucket=bucket, Prefix=prefix, Delimiter="/"
            ):
                keys += [folder["Prefix"] for folder in page.get("CommonPrefixes", [])]
                keys += [file["Key"] for file in page.get("Contents", [])]
        # `SAFE_NAME` rejects any name that could lead out of the download folder.
        return sorted(filter(SAFE_NAME.fullmatch, {key.removeprefix(prefix) for key in keys}))

    @contextmanager
    def get(self, url: str, max_bytes: int) -> Iterator[Response]:
        """Request a file once and yield the response. Reading stops after the block that reaches `max_bytes`."""
        bucket, key = _bucket_and_key(url)
        # If only the first headers are wanted, the server is asked for just those bytes.
        part = {"Range": f"bytes=0-{max_bytes - 1}"} if max_bytes <= LEADING_BYTES else {}
        try:
            with (
                _converting_errors(url),
                closing(self._client.get_object(Bucket=bucket, Key=key, **part)["Body"]) as body,
            ):
                # `is_framed` says that a truncated transfer would be noticed, as S3 always gives the body's length.
                # `is_text` would mark the body as a likely error message, but S3 reports errors by their status.
                yield Response(
                    url, read_blocks(body.read, url, self._timeout_s, max_bytes), is_framed=True, is_text=False
                )
        except RefusedError as error:
            if error.status != HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                raise
            # S3 answers with this status when a byte range of an empty file is requested.
            yield Response(url, iter(()), is_framed=True, is_text=False)
