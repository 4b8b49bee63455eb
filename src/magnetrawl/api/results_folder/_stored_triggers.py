"""Module."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from magnetrawl.api.results_folder._folder import ResultsFolder
from magnetrawl.errors import InputError
from magnetrawl.sky import SkyMap, read_skymap, skymap_path
from magnetrawl.tables import read_table

if TYPE_CHECKING:
    from astropy.coordinates import SkyCoord

    from magnetrawl.api.burst import Burst
    from magnetrawl.api.common import Settings
    from magnetrawl.api.spans import Trigger


class StoredTriggers(ResultsFolder):
    """Class."""

    def _skymap_path(self, trigger_id: str) -> Path:
        if not re.fullmatch(r"20\d\d[01]\d[0-3]\d-\d{8}", str(trigger_id)):
            raise InputError(trigger_id, "should be a trigger_id, such as 20200427-66380125")
        try:
            return skymap_path(self.folder / "days", trigger_id)
        except ValueError as error:
            raise InputError(trigger_id, f"does not begin with a date ({error})") from None

    def _stored_skymap(self, trigger_id: str) -> SkyMap:
        path = self._skymap_path(trigger_id)
        if not path.exists():
            raise InputError(self.folder, f"has no sky map of {trigger_id}; only the run's own triggers get one")
        return read_skymap(path)

    def skymap(self, trigger_id: str, *, systematic: bool = False) -> np.ndarray:
        """Give a trigger's sky map.

        Parameters
        ----------
        trigger_id
            One of the run's own triggers.
        systematic
            Whether to convolve the map with GBM's systematic error, from the run's settings `systematics`. Without
            that, a bright burst's map may leave out its true position.

        Returns
        -------
        numpy.ndarray
            The probability in each HEALPix pixel, in RING order and equatorial coordinates, (pixels,).
        """
        skymap = self._stored_skymap(trigger_id)
        return (skymap.blurred(self.config.systematics.single_burst_components) if systematic else skymap).probability

    def write_skymap(self, trigger_id: str, path: str | Path, *, systematic: bool = True) -> Path:
        """Write a trigger's sky map as a HEALPix FITS file that healpy and gdt-fermi open.

        Parameters
        ----------
        trigger_id
            One of the run's own triggers.
        path
            The file.
        systematic
            Whether the map includes GBM's systematic error, as one to point a telescope by must.

        Returns
        -------
        pathlib.Path
            The file.
        """
        from magnetrawl.records import write_gbm_skymap  # It imports JAX, which reading tables does not need.

        skymap, day = self._stored_skymap(trigger_id), self._skymap_path(trigger_id).parents[1]
        trigger: dict[str, object] = {}
        for table in (read_table(day / f"{name}.parquet") for name in ("detections", "localizations")):
            if (own := table[table["trigger_id"] == trigger_id]).empty:
                raise InputError(self.folder, f"has no trigger {trigger_id}")
            trigger |= own.to_dict("records")[0]
        return write_gbm_skymap(path, skymap, trigger, self.config.systematics if systematic else None)

    def _detections(self, trigger_id: str) -> tuple[Path, pd.DataFrame, pd.DataFrame]:
        """Give a trigger's day: its folder, its detections with their vetoes, and the trigger's own row of those."""
        from magnetrawl.triggers import apply_vetoes, flag_high_activity

        day = self._skymap_path(trigger_id).parents[1]
        if not (day / "detections.parquet").exists():
            raise InputError(self.folder, f"has no events of {trigger_id}: it did not search that day")
        detections = apply_vetoes(read_table(day / "detections.parquet"), self.config.vetoes)
        own = flag_high_activity(detections[detections["trigger_id"] == trigger_id], self.config.busy)
        if own.empty:
            raise InputError(self.folder, f"has no trigger {trigger_id}")
        return day, detections, own

    def trigger(self, trigger_id: str) -> "Trigger":
        """A trigger with its stored events, to plot, or to localize or fit anew without the archive."""
        # These import JAX, which reading tables does not need.
        from magnetrawl.api.spans import Origin, Trigger
        from magnetrawl.records import read_bank, read_cutouts

        day, detections, own = self._detections(trigger_id)
        (cutout,) = read_cutouts(day / "cutouts.parquet", own.index)
        origin = Origin(self.config, read_bank(self.folder / "shared/bank.parquet"), detections)
        return Trigger._of(own.to_dict("records")[0], cutout, origin)

    def burst(
        self, trigger_id: str, position: "SkyCoord | str | None" = None, *, settings: "Settings" = None
    ) -> "Burst":
        """Give a trigger's stored cut-out as a `Burst`, whose `fit()` repeats its row of the catalog.

        Parameters
        ----------
        trigger_id
            Of any on-time trigger. The burst's intervals count from its `trigtime`.
        position
            A `SkyCoord` or a known magnetar's name, which is taken as exact. The default is the position at which the
            catalog fits it, with that position's error, or for a trigger outside the catalog its own.
        settings
            Changes keys of the run's, as `{"spectra": {"fluence_band_kev": [10, 1000]}}` does.

        Returns
        -------
        Burst
        """
        from magnetrawl.api.common import with_changes
        from magnetrawl.api.results_folder._stored_burst import stored_burst

        day, detections, own = self._detections(trigger_id)
        return stored_burst(day, detections, own.index[0], position, with_changes(self.config, settings))
