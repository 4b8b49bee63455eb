"""The settings of the downloads. None of them changes a result, so changing one makes no job run again."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from magnetrawl.config._types import Integer, NonNegative, Positive, Section


def is_remote(source: str | None) -> bool:
    """Say whether an archive or a table has to be downloaded.

    Parameters
    ----------
    source
        The value of a setting such as `gbm.archive`, or None if it is not set.

    Returns
    -------
    bool
        True for `heasarc` or a URL.
    """
    return source is not None and (source == "heasarc" or "://" in source)


class Downloads(Section):
    """The download of data from HEASARC or a mirror into the folder `raw` of the results folder.

    See [downloads](reference/downloads.md).
    """

    keep: bool = False
    """If true, downloaded files are kept after the job that reads them has finished. They take about 10 GB for each
    day, with no limit on the total.
    """
    max_days_on_disk: Annotated[Integer, Field(ge=1)] = 16
    """Unless `keep` is true, a download waits while this many downloaded days have not yet been searched. This limits
    the disk space that a run needs.
    """
    max_wait_hours: Positive = 24
    """A download that is waiting because too many days are on disk (`max_days_on_disk`) fails if the files of none of
    the days on disk have changed for this many hours.
    """
    connections: Annotated[Integer, Field(ge=1, le=8)] = 4
    """The number of files that are downloaded at the same time, in the whole run."""
    timeout_s: Positive = 30
    """A request fails if the server sends nothing for this long."""
    retries: Annotated[Integer, Field(ge=1, le=20)] = 4
    """The number of times that a failed request is repeated. After that the job fails, unless the whole server is down,
    in which case the job waits for up to `patience_hours`.
    """
    first_pause_s: NonNegative = 1
    """The pause before a failed request is first repeated. The pause doubles with each further attempt, and is longer
    if the server asks for that.
    """
    patience_hours: NonNegative = 6
    """How long a job waits for a server that is down. If a config sets `retries` but not this key, the job does not
    wait at all.
    """
    s3_endpoint: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = None
    """The URL of the server for `s3://` archives. It is needed only if that server is neither Amazon's nor the one in
    the environment variable `AWS_ENDPOINT_URL`.
    """
    gbm_arrival_days: NonNegative = 7
    """For this many days after a date, its missing GBM files are assumed not to have reached the archive yet, and every
    run looks for them again.
    """
    bat_arrival_days: NonNegative = 21
    """For this many days after a date, its missing BAT files are assumed not to have reached the archive yet, and every
    run looks for them again. HEASARC adds a Swift observation about a week after its end.
    """
    give_up_on: tuple[str, ...] = ()
    """The names of files that the server lists but never delivers. Each is treated as an empty, damaged file, so that
    the rest of its day can be processed.
    """

    @model_validator(mode="before")
    @classmethod
    def _retries_switch_off_waiting(cls, given: Any) -> Any:
        """Set `patience_hours` to 0 if the config gives `retries` without it, so that no further attempts are made."""
        if isinstance(given, dict) and "retries" in given:
            return {"patience_hours": 0} | given
        return given

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> Self:
        """Read the download settings from the whole config.

        A job gets these settings in this way, and not as parameters of its Snakemake rule, because a changed parameter
        would make the job run again.

        Parameters
        ----------
        config
            The whole config as nested mappings.

        Returns
        -------
        Downloads
            The section `downloads`, with the defaults filled in.
        """
        return cls(**config.get("downloads", {}))
