"""The main tables of a run as properties of `Results`, and the look-up of a magnetar by its name.

A run on one source is one whose config names a magnetar as `source`, toward which it searches for fainter bursts.
"""

from functools import cached_property

import pandas as pd

from magnetrawl.api.results_folder._folder import ResultsFolder
from magnetrawl.api.results_folder._source import Source
from magnetrawl.errors import InputError
from magnetrawl.sources import MagnetarNames


class ResultsTables(ResultsFolder):
    """The named tables of `Results`. Each is read when it is first used."""

    @cached_property
    def triggers(self) -> pd.DataFrame:
        """`triggers.parquet`: one row for each trigger that passed the vetoes against instrumental artefacts. The
        triggers of the time-shifted data, which measure the noise, are not included.
        """
        return self.table("triggers")

    @cached_property
    def catalog(self) -> pd.DataFrame:
        """`catalog.parquet`: one row for each magnetar-like trigger, with its source and its spectral fits.

        If the config names one magnetar as `source`, the catalog also lists the further bursts that the run attributes
        to that magnetar.
        """
        return self.table("catalog")

    @cached_property
    def subclusters(self) -> pd.DataFrame:
        """`subclusters.parquet`: one row for each group of bursts that are close in time and position."""
        return self.table("subclusters")

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """`candidates.parquet`: one row for each candidate for a new source."""
        return self.table("candidates")

    @cached_property
    def busy_periods(self) -> pd.DataFrame:
        """`busy_periods.parquet`: one row for each period of high activity.

        Such a period is a solar flare, a background rise near the South Atlantic Anomaly, an X-ray binary's outburst or
        a magnetar's burst storm.
        """
        return self.table("busy_periods")

    @cached_property
    def followups(self) -> pd.DataFrame:
        """`followups.parquet`: the detection or upper limit at each time that the config lists for follow-up."""
        return self.table("followups")

    @cached_property
    def livetime(self) -> pd.DataFrame:
        """`livetime.parquet`: one row for each day, with the time that was searched and the time that was lost."""
        return self.table("livetime")

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """`exposure.parquet`: one row for each known magnetar and day, with the time for which it was observed and the
        fraction of bursts of each fluence that would have been found.
        """
        return self.table("exposure")

    @cached_property
    def rates(self) -> pd.DataFrame:
        """`rates.parquet`: each known magnetar's burst rate, in one row for the whole run and one for each episode (a
        period of bursting activity).
        """
        return self.table("rates")

    @cached_property
    def outside_selection(self) -> pd.DataFrame:
        """`sources/outside_selection.parquet`: the triggers that point to an active magnetar but are not in the
        catalog. A magnetar counts as active within `outside_window_days` of any of its bursts in the catalog.
        """
        return self.table("sources/outside_selection")

    @cached_property
    def source_detections(self) -> pd.DataFrame:
        """`source/detections.parquet`: each signal that was tested as a burst of the magnetar that the config names as
        `source`.

        The table includes the signals that were not attributed to that magnetar.
        """
        return self.table("source/detections")

    @cached_property
    def source_activity(self) -> pd.DataFrame:
        """`source/activity.parquet`: the SNR that a burst needed, at each time, to be attributed to the magnetar that
        the config names as `source`.

        Each row covers consecutive minutes with the same threshold.
        """
        return self.table("source/activity")

    def source(self, name: str | None = None) -> Source:
        """Return a known magnetar's bursts, exposure, rates and figure.

        Parameters
        ----------
        name
            The magnetar's name, in any case and spacing and with or without its prefix, or the first characters of the
            name if no other name begins with them. The default is the magnetar that the config names as `source`.

        Returns
        -------
        Source
            The magnetar. Its tables are read when they are first used.

        Raises
        ------
        InputError
            If the name is unknown, in which case the message gives the nearest known one, or if no name is given and
            the run's config has no `source`.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> run.source("sgr j1935").name
        'SGR 1935+2154'
        """
        if name is None:
            if self.config.source is None:
                raise InputError(self.folder, "is no run on one source, so source() needs a magnetar's name")
            name = self.config.source.name
        names = MagnetarNames(self.table("sources/bursts_per_magnetar").rename(columns={"magnetar": "name"}))
        try:
            listed = names.find(str(name))
        except ValueError as error:
            raise InputError(repr(name), str(error)) from None
        return Source(listed, *names.position_deg(listed), self)
