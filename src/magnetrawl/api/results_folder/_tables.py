"""Module."""

from functools import cached_property

import pandas as pd

from magnetrawl.api.results_folder._folder import ResultsFolder
from magnetrawl.api.results_folder._source import Source
from magnetrawl.errors import InputError
from magnetrawl.sources import MagnetarNames


class ResultsTables(ResultsFolder):
    """Class."""

    @cached_property
    def triggers(self) -> pd.DataFrame:
        """One row per on-time trigger that passed the vetoes."""
        return self.table("triggers")

    @cached_property
    def catalog(self) -> pd.DataFrame:
        """One row per magnetar-like trigger, and per further burst of the config's `source`."""
        return self.table("catalog")

    @cached_property
    def subclusters(self) -> pd.DataFrame:
        """One row per subcluster."""
        return self.table("subclusters")

    @cached_property
    def candidates(self) -> pd.DataFrame:
        """One row per candidate for a new source."""
        return self.table("candidates")

    @cached_property
    def busy_periods(self) -> pd.DataFrame:
        """One row per flare, ramp, outburst or storm."""
        return self.table("busy_periods")

    @cached_property
    def followups(self) -> pd.DataFrame:
        """One row per row of the table of follow-ups."""
        return self.table("followups")

    @cached_property
    def livetime(self) -> pd.DataFrame:
        """One row per day."""
        return self.table("livetime")

    @cached_property
    def exposure(self) -> pd.DataFrame:
        """One row per known magnetar and day."""
        return self.table("exposure")

    @cached_property
    def rates(self) -> pd.DataFrame:
        """One row per known magnetar for the whole run, and one for each of its episodes."""
        return self.table("rates")

    @cached_property
    def outside_selection(self) -> pd.DataFrame:
        """One row per trigger that lies at an active magnetar but is not in the catalog."""
        return self.table("sources/outside_selection")

    @cached_property
    def source_detections(self) -> pd.DataFrame:
        """In a run on one source, one row per detection that was weighed as its burst, named or not."""
        return self.table("source/detections")

    @cached_property
    def source_activity(self) -> pd.DataFrame:
        """In a run on one source, one row per run of minutes in which its bursts needed the same SNR."""
        return self.table("source/activity")

    def source(self, name: str | None = None) -> Source:
        """Give a known magnetar's bursts, exposure, rates and figure.

        Parameters
        ----------
        name
            Its name in any usual spelling, or a beginning that only it has. The default is the config's `source`.

        Returns
        -------
        Source
            Its tables are read when they are first used.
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
