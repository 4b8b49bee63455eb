"""The function `localize` and its result: a trigger's position and spectrum (paper Sec. 2.3), and its class."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from astropy.coordinates import SkyCoord
from matplotlib.figure import Figure

from magnetrawl.api.common import Record, Settings, kernels, styled_figure, with_changes
from magnetrawl.api.spans._triggers import Trigger, check_trigger
from magnetrawl.config import Config, FigureWidth
from magnetrawl.gbm import Groups, Pointing, cached_database
from magnetrawl.plots import Size, draw_sky, draw_spectrum, is_narrow
from magnetrawl.records import Localized, write_gbm_skymap
from magnetrawl.sky import SkyMap, unit_vector
from magnetrawl.sources import read_magnetars
from magnetrawl.tables import LOCALIZATIONS
from magnetrawl.triggers import Localizer, classify, earth_columns


@dataclass(frozen=True, repr=False, eq=False)
class Localization(Record):
    """A trigger's position and sky map, with the Band spectrum that was fitted together with them.

    `localize` returns one. Its errors are statistical, except that the attributes with `total` in their names include
    GBM's systematic error. It prints as a short summary, which a notebook shows as a table.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> trigger = run.trigger(run.catalog["trigger_id"][0])
    >>> localization = mt.localize(trigger)
    >>> round(float(localization.skymap.sum()), 3)
    1.0
    >>> localization.area90_total_deg2 > localization.area90_deg2
    True
    """

    trigger_id: str
    """The name of the trigger that was localized."""
    ra_max: float
    """The right ascension at the maximum of the likelihood (J2000), in degrees."""
    dec_max: float
    """The declination at the maximum of the likelihood (J2000), in degrees."""
    area90_deg2: float
    """The area of the 90% credible region, in deg², without the systematic error."""
    classification: str
    """The class that the decision tree gives the trigger (paper Sec. 2.4), such as `SGR3`, one of the classes that
    resemble a magnetar burst.
    """
    skymap: np.ndarray
    """The probability in each HEALPix pixel, in RING order and equatorial coordinates, with shape (pixels,)."""
    samples: pd.DataFrame
    """The posterior samples: `ra` and `dec` in degrees, `band_epeak` in keV, `band_alpha` and `band_beta`."""
    table: pd.DataFrame
    """One row, with the localization's columns of `triggers.parquet`."""
    _localized: Localized
    _config: Config
    _trigger: Trigger

    @property
    def position(self) -> SkyCoord:
        """The most likely position, `ra_max` and `dec_max`, as a `SkyCoord`."""
        return SkyCoord(self.ra_max, self.dec_max, unit="deg")

    @cached_property
    def _total(self) -> SkyMap:
        """The sky map convolved with GBM's systematic error."""
        return self._localized.skymap.blurred(self._config.systematics.single_burst_components)

    @property
    def skymap_total(self) -> np.ndarray:
        """`skymap` convolved with GBM's systematic error, which the config section `systematics` sets."""
        return self._total.probability

    @property
    def area90_total_deg2(self) -> float:
        """The area of the 90% credible region of `skymap_total`, in deg²."""
        return self._total.area_deg2(0.9)

    @property
    def radius90_total_deg(self) -> float:
        """The radius of the circle around `position` that contains 90% of `skymap_total`, in degrees."""
        return self._total.radius_deg(unit_vector(self.ra_max, self.dec_max), 0.9)

    def write_skymap(self, path: str | Path, *, systematic: bool = True) -> Path:
        """Write the sky map as a HEALPix FITS file that healpy and gdt-fermi can open.

        Parameters
        ----------
        path
            The file to write.
        systematic
            Whether to write `skymap_total` rather than `skymap`. A map that is used to point a telescope must include
            the systematic error.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> from tempfile import TemporaryDirectory
        >>> run = mt.open_results("results/demo")
        >>> trigger = run.trigger(run.catalog["trigger_id"][0])
        >>> with TemporaryDirectory() as folder:
        ...     path = mt.localize(trigger).write_skymap(f"{folder}/skymap.fit")
        >>> path.name
        'skymap.fit'
        """
        found = {"ra_max": self.ra_max, "dec_max": self.dec_max, "classification": self.classification}
        systematics = self._config.systematics if systematic else None
        return write_gbm_skymap(path, self._localized.skymap, self._trigger._row | found, systematics)

    def _lines(self) -> dict[str, str]:
        """Return the lines of the printed summary, by their labels."""
        summary = self._localized.summary
        errors_kev = f"+{summary['band_epeak_err_plus']:.3g}, −{summary['band_epeak_err_minus']:.3g}"
        error = f"within {self.radius90_total_deg:.1f}° (90%, with the systematic error)"
        return {
            "trigger_id": self.trigger_id,
            "position": f"RA {self.ra_max:.2f}°, Dec {self.dec_max:+.2f}°, {error}",
            "90% area": f"{self.area90_total_deg2:,.0f} deg² with the systematic error, {self.area90_deg2:.3g} without",
            "peak energy": f"{summary['band_epeak_median']:.3g} ({errors_kev}) keV",
            "classification": self.classification,
            "converged": "yes" if summary["converged"] else "no",
            # A further line appears if the trigger was attributed to a solar flare or other high activity.
            **self._trigger._high_activity_lines(),
        }

    def plot(self, *, width: FigureWidth | None = None) -> Figure:
        """Plot the sky map with the known magnetars, and the counts with the best-fitting Band spectrum. The map
        includes the systematic error.

        Parameters
        ----------
        width
            `"one_column"` or `"two_columns"` gives the figure the size and fonts for a journal. By default it is laid
            out for a screen.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. A notebook shows it, and its `savefig` writes it to a file.

        Examples
        --------
        >>> import magnetrawl as mt
        >>> run = mt.open_results("results/demo")
        >>> trigger = run.trigger(run.catalog["trigger_id"][0])
        >>> figure = mt.localize(trigger).plot()
        """
        summary, own_table = self._localized.summary, self._config.known_sources.magnetars
        magnetars = read_magnetars() if own_table in (None, "none") else read_magnetars(str(own_table))
        # `draw_sky` takes a row of the catalog. This trigger has no anchor (a position from Swift) and no known source.
        burst: dict[str, Any] = summary | {"anchor_ra": np.nan, "anchor_dec": np.nan, "association": ""}
        row = self._trigger._row
        pointing = Pointing.from_row(row)
        burst |= {"met": row["met"]} | earth_columns(pointing)
        with styled_figure(width, Size(screen=(10, 4.8), one_column_height=6.2, two_columns_height=3.6)) as figure:
            # In one column of a journal the two halves are stacked, and otherwise they are side by side.
            grid = figure.add_gridspec(2, height_ratios=[3, 2]) if is_narrow() else figure.add_gridspec(1, 2)
            sky, spectrum = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
            draw_sky(
                sky.add_subplot(),
                burst,
                self._localized.skymap,
                magnetars.rename(columns={"name": "magnetar"}),
                self._config.systematics.default_error_deg,
                self._config.systematics,
            )
            if "spectrum_counts" in summary:
                upper, lower = spectrum.subplots(2, height_ratios=[3, 1])
                draw_spectrum(upper, lower, summary, "With Band")
        return figure


def localize(trigger: Trigger, *, settings: Settings = None) -> Localization:
    """Sample the posterior of a trigger's position and Band spectrum, and classify the trigger.

    Parameters
    ----------
    trigger
        One trigger from `search_span` or `Results.trigger`.
    settings
        Changes to the settings with which the trigger was found, by config section, such as `{"localization": {"nside":
        128}}`. The other keys keep their values.

    Returns
    -------
    Localization
        The position, the sky map, the posterior samples and the class.

    Raises
    ------
    InputError
        If `trigger` is not a single `Trigger`, or a setting cannot be used.

    Examples
    --------
    >>> import magnetrawl as mt
    >>> run = mt.open_results("results/demo")
    >>> trigger = run.trigger(run.catalog["trigger_id"][0])
    >>> localization = mt.localize(trigger)
    >>> from astropy.coordinates import SkyCoord
    >>> magnetar = run.source(run.catalog["association"][0])
    >>> offset = localization.position.separation(SkyCoord(magnetar.ra_deg, magnetar.dec_deg, unit="deg"))
    >>> bool(offset.deg < 20)
    True
    """
    check_trigger(trigger)
    config = with_changes(trigger._origin.config, settings)
    # `kernels` runs JAX in single precision, with its compiled functions cached on disk.
    with kernels():
        database, groups = cached_database(config.gbm.response_database), Groups(config.channels)
        # `_origin.bank` is the trial spectra and positions of the search that found the trigger, `_row` is what that
        # search measured, and `_cutout` is the events around the trigger.
        localizer = Localizer(database, trigger._origin.bank, groups, config.localization, config.seed)
        localized = localizer(trigger._row, trigger._cutout)
    table = LOCALIZATIONS.to_frame(LOCALIZATIONS.taken_from(pd.DataFrame([localized.summary])))
    # The class also depends on the trigger's duration and on where the Earth was, as seen from Fermi.
    earth = earth_columns(Pointing.from_row(trigger._row))
    table["classification"] = classify(table.assign(duration=trigger.duration, **earth), config.classification)
    row = table.to_dict("records")[0]
    return Localization(
        trigger_id=trigger.trigger_id,
        ra_max=row["ra_max"],
        dec_max=row["dec_max"],
        area90_deg2=row["area90_deg2"],
        classification=row["classification"],
        skymap=localized.skymap.probability,
        samples=localized.samples.drop(columns="trigger_id"),
        table=table,
        _localized=localized,
        _config=config,
        _trigger=trigger,
    )
