"""The methods of `Results` that read what a run stored for one trigger: its sky map and its cut-out.

The cut-out is the events (photons) around the trigger. A day's detections are everything that the search found above
its threshold. They include those that fail a veto (a test against instrumental artefacts) and those of the time slides
(searches with the detectors shifted in time, which measure the noise). GBM's systematic error is the part of a
position's error that comes from the imperfect detector response, and that does not shrink for a bright burst.
"""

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
    """The methods of `Results` that take a `trigger_id`."""

    def _skymap_path(self, trigger_id: str) -> Path:
        """Check the form of a `trigger_id`, and return the path at which its sky map would be stored."""
        if not re.fullmatch(r"20\d\d[01]\d[0-3]\d-\d{8}", str(trigger_id)):
            raise InputError(trigger_id, "should be a trigger_id, such as 20200427-66380125")
        try:
            return skymap_path(self.folder / "days", trigger_id)
        except ValueError as error:
            raise InputError(trigger_id, f"does not begin with a date ({error})") from None

    def _stored_skymap(self, trigger_id: str) -> SkyMap:
        """Read a trigger's sky map as the run stored it, without the systematic error."""
        path = self._skymap_path(trigger_id)
        if not path.exists():
            raise InputError(self.folder, f"has no sky map of {trigger_id}; only the run's own triggers get one")
        return read_skymap(path)

    def skymap(self, trigger_id: str, *, systematic: bool = False) -> np.ndarray:
        """Read a trigger's sky map.

        Parameters
        ----------
        trigger_id
            The name of a trigger that this run found and localized, such as `"20200427-66380125"`.
        systematic
            Whether to convolve the map with GBM's systematic error, which the run's config section `systematics` sets.
            Without that error, a bright burst's map may exclude its true position.

        Returns
        -------
        numpy.ndarray
            The probability in each HEALPix pixel, in RING order and equatorial coordinates, with shape (pixels,).

        Raises
        ------
        InputError
            If the run has no sky map of this trigger.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> probability = run.skymap(run.catalog["trigger_id"][0], systematic=True)
        >>> round(float(probability.sum()), 3)
        1.0
        """
        skymap = self._stored_skymap(trigger_id)
        return (skymap.blurred(self.config.systematics.single_burst_components) if systematic else skymap).probability

    def write_skymap(self, trigger_id: str, path: str | Path, *, systematic: bool = True) -> Path:
        """Write a trigger's sky map as a HEALPix FITS file that healpy and gdt-fermi can open.

        Parameters
        ----------
        trigger_id
            The name of a trigger that this run found and localized, such as `"20200427-66380125"`.
        path
            The file to write.
        systematic
            Whether to convolve the map with GBM's systematic error. A map that is used to point a telescope must
            include that error.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Raises
        ------
        InputError
            If the run has no sky map of this trigger, or the file cannot be written.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> from tempfile import TemporaryDirectory
        >>> run = mt.open_results("results/demo")
        >>> with TemporaryDirectory() as folder:
        ...     path = run.write_skymap(run.catalog["trigger_id"][0], f"{folder}/skymap.fit")
        >>> path.name
        'skymap.fit'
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
        """Return the folder of a trigger's day, all of that day's detections with the veto that each failed, if any,
        and the trigger's own row among them.
        """
        from magnetrawl.triggers import apply_vetoes, flag_high_activity

        day = self._skymap_path(trigger_id).parents[1]
        if not (day / "detections.parquet").exists():
            raise InputError(self.folder, f"has no events of {trigger_id}: it did not search that day")
        detections = apply_vetoes(read_table(day / "detections.parquet"), self.config.vetoes)
        # The config section `busy` has the rules that flag a trigger as part of a solar flare or other high activity.
        own = flag_high_activity(detections[detections["trigger_id"] == trigger_id], self.config.busy)
        if own.empty:
            raise InputError(self.folder, f"has no trigger {trigger_id}")
        return day, detections, own

    def trigger(self, trigger_id: str) -> "Trigger":
        """Read a trigger with its stored events, to plot, localize or fit it again without GBM's original files.

        Parameters
        ----------
        trigger_id
            The name of a trigger that this run found, such as `"20200427-66380125"`.

        Returns
        -------
        Trigger
            The trigger. It keeps the run's settings, which `localize` and `fit_burst` then use.

        Raises
        ------
        InputError
            If the run has no such trigger, or did not search that day's data, as when it imported its triggers from a
            table.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> first = run.catalog.iloc[0]
        >>> run.trigger(first["trigger_id"]).trigtime == first["trigtime"]
        True
        """
        # These import JAX, which reading tables does not need.
        from magnetrawl.api.spans import Origin, Trigger
        from magnetrawl.records import read_bank, read_cutouts

        day, detections, own = self._detections(trigger_id)
        (cutout,) = read_cutouts(day / "cutouts.parquet", own.index)
        # `localize` needs the search's bank of trial spectra and positions, and `fit_burst` the neighbouring
        # detections.
        origin = Origin(self.config, read_bank(self.folder / "shared/bank.parquet"), detections)
        return Trigger._of(own.to_dict("records")[0], cutout, origin)

    def burst(
        self, trigger_id: str, position: "SkyCoord | str | None" = None, *, settings: "Settings" = None
    ) -> "Burst":
        """Read a trigger's stored events as a `Burst`, to fit it with intervals, detectors and models of your choice.

        With the defaults, the burst's `fit()` reproduces its row of the catalog, provided that the catalog was made by
        this version of magnetrawl.

        Parameters
        ----------
        trigger_id
            The name of any trigger that the run found in the data as recorded (on-time), as opposed to the time-shifted
            data with which it measures the noise. The burst's intervals count from the trigger's time, `trigtime`.
        position
            A `SkyCoord` or the name of a known magnetar, which is taken as exact. The default is the position at which
            the catalog fits the burst, with that position's error. For a trigger outside the catalog, the default is
            the trigger's own localization.
        settings
            Changes to the run's settings, by config section, such as `{"spectra": {"fluence_band_kev": [10, 1000]}}`.
            The other keys keep their values.

        Returns
        -------
        Burst
            The events that the run stored around the trigger, with the background that the search estimated there.

        Raises
        ------
        InputError
            If the run has no such on-time trigger, or if no position is given and the run has not localized the
            trigger.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> first = run.catalog.iloc[0]
        >>> burst = run.burst(first["trigger_id"])
        >>> bool(burst.window_s == (first["window_start"], first["window_stop"]))
        True
        """
        from magnetrawl.api.common import with_changes
        from magnetrawl.api.results_folder._stored_burst import stored_burst

        day, detections, own = self._detections(trigger_id)
        return stored_burst(day, detections, own.index[0], position, with_changes(self.config, settings))
