"""Make BAT images and find their peaks with HEASoft's tasks, which are run through heasoftpy.

An exposure is the data for one image, taken from a product (an event list, or a map of counts summed on board). The
aperture file has the mask pattern, and the teldef file has BAT's alignment on the spacecraft. The CALDB is HEASARC's
calibration database. The partial coding of a direction is the fraction of the detectors that see it through the mask.
"""

import logging
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from astropy.io import fits

from magnetrawl.bat.imaging._back_ends import caldb_has_bat, caldb_is_remote
from magnetrawl.bat.imaging._imager import Calibration, Exposure, Peaks, refuse_stand_in
from magnetrawl.bat.imaging._mask import Mask
from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError, PassingError
from magnetrawl.files import open_fits
from magnetrawl.sky import unit_vector
from magnetrawl.timing import utc_from_met

_MIN_FREE_BYTES = 20_000_000
"""With less free disk space than this after a task, its output is not trusted."""

log = logging.getLogger(__name__)


def read_catalog(path: Path, min_snr: float) -> Peaks:
    """Read the peaks of a `batcelldetect` catalog, leaving out the fits that failed or ended below the threshold."""
    file = open_fits(path, "batcelldetect catalog")
    ra, dec, snr, coding, status = (
        file.column("BAT_CATALOG", name) for name in ("RA_OBJ", "DEC_OBJ", "SNR", "PCODEFR", "DETECT_STATUS")
    )
    kept = (snr > min_snr) & (status == 0) & np.isfinite(ra + dec)
    # Without a partial-coding map the task writes zeros.
    return Peaks(unit_vector(ra[kept], dec[kept]), snr[kept], np.where(coding > 0, coding, np.nan)[kept])


class HeasoftImager:
    """An imager that runs `bathotpix`, `batfftimage` and `batcelldetect` on an exposure and returns its peaks."""

    name = "heasoft"

    def __init__(self, calibration: Calibration, settings: BatImaging, scratch: Path) -> None:
        self._calibration, self._settings, self._scratch = calibration, settings, scratch
        self._has_caldb = caldb_has_bat()
        self._prepared_for: tuple[object, ...] = ()

    def _run(self, task: str, output: str, **parameters: Any) -> Path:
        """Run a HEASoft task, and return the path of its output in the scratch folder.

        A killed task or a full disk raises a `PassingError` (a temporary error), and any other failure an `InputError`.
        """
        import heasoftpy

        # An old output is removed first, since a task may append to it, or may succeed without writing anything.
        outfile = self._scratch / output
        outfile.unlink(missing_ok=True)
        runner = heasoftpy.HSPTask(task)
        if unknown := set(parameters) - set(runner.par_names):
            raise TypeError(f"{task} has no parameters {unknown}, and heasoftpy would drop them silently")
        result = runner(outfile=str(outfile), **parameters, clobber=True, noprompt=True, allow_failure=True)
        log.info("%s\n%s", task, result.stdout)
        if result.returncode < 0 or shutil.disk_usage(outfile.parent).free < _MIN_FREE_BYTES:
            raise PassingError(task, f"was killed, or {outfile.parent} is full (exit code {result.returncode})")
        if result.returncode or not outfile.exists():
            raise InputError(task, f"made no output (exit code {result.returncode}): {result.stdout[-300:]}")
        return outfile

    def _linked(self, path: Path, name: str) -> str:
        """Link to a file under a plain name, since the tasks interpret brackets, commas and plus signs in a path."""
        link = self._scratch / (f"{name}.gz" if path.suffix == ".gz" else name)
        link.unlink(missing_ok=True)
        link.symlink_to(path.resolve())
        return str(link)

    def _written(self, name: str, plane: np.ndarray, exposure: Exposure) -> Path:
        """Write an array of the detector plane as a FITS image with the exposure's times, and return its path."""
        times = {"TSTART": exposure.start_s, "TSTOP": exposure.stop_s, "EXPOSURE": exposure.live_s}
        # HEASoft needs the dates to choose files from the CALDB.
        dates = {
            key: f"{utc_from_met(time_s + exposure.product.clock_offset_s):%Y-%m-%dT%H:%M:%S}"
            for key, time_s in (("DATE-OBS", exposure.start_s), ("DATE-END", exposure.stop_s))
        }
        # MJDREFI and MJDREFF are the whole and the fractional part of the MJD at which Swift's clock reads zero.
        header = fits.Header(
            {"TELESCOP": "SWIFT", "INSTRUME": "BAT", "MJDREFI": 51910, "MJDREFF": 7.4287037e-4} | times | dates
        )
        fits.writeto(self._scratch / name, plane.astype(np.float32), header, overwrite=True)
        return self._scratch / name

    def _image(self, output: str, counts: Path, exposure: Exposure, **parameters: Any) -> Path:
        """Run `batfftimage` on a detector-plane image, and return the path of the sky image."""
        aperture, teldef = self._calibration.aperture, self._calibration.teldef
        return self._run(
            "batfftimage",
            output,
            infile=str(counts),
            attitude=self._linked(exposure.attitude_path, "attitude.fits"),
            aperture=self._linked(aperture, "aperture.fits") if aperture else "CALDB:FLUX",
            teldef=self._linked(teldef, "teldef.fits") if teldef else "CALDB",
            detmask=str(self._scratch / "quality.map"),
            pcodethresh=self._settings.min_partial_coding,
            **parameters,
        )

    def _with_caldb_map(self, counts: Path, detmask: Path) -> Path:
        """Run `batdetmask` to add the CALDB's known bad detectors to a detector map, and return the new map's path."""
        try:
            return self._run("batdetmask", "caldb.map", date=str(counts), detmask=str(detmask))
        except InputError as error:
            if not caldb_is_remote():
                raise
            advice = "CALDB is a URL: where there is no network, point it to a local copy"
            raise PassingError("batdetmask", f"{error.args[1]}. {advice}") from error

    def _prepare(self, exposure: Exposure) -> None:
        """Make the detector quality map and the partial-coding map, which all exposures of one product use."""
        if aperture := self._calibration.aperture:
            # Real data need the real (flight) mask, since any other would give an image of pure noise.
            refuse_stand_in(aperture, is_flight=Mask.read(aperture).is_flight, product=exposure.product)
        # HEASoft marks working detectors with zero. A `.dpi` file is a detector-plane image, the counts of each
        # detector.
        detmask = self._written("working.map", ~exposure.working, exposure)
        counts = self._written("quiet.dpi", exposure.background_counts, exposure)
        # The CALDB describes the real instrument, so it does not apply to simulated data.
        if self._has_caldb and not exposure.product.is_simulated:
            detmask = self._with_caldb_map(counts, detmask)
        # This task adds the hot and cold detectors, which have abnormally many or few counts, to the map.
        self._run(
            "bathotpix",
            "quality.map",
            infile=str(counts),
            detmask=str(detmask),
            keepfract=self._settings.hot_pixel_keep_fraction,
            guardfract=self._settings.hot_pixel_guard_fraction,
            guardval=self._settings.hot_pixel_guard_counts,
        )
        self._image("coding.img", counts, exposure, pcodemap="YES")

    def __call__(self, exposure: Exposure) -> Peaks:
        key = exposure.product.path, exposure.product.live.starts[0], exposure.working.tobytes()
        if key != self._prepared_for:
            # The key is cleared first, so that half-written maps are not reused if the preparation fails.
            self._prepared_for = ()
            self._prepare(exposure)
            self._prepared_for = key
        # `batbinevt` would give the same counts, except that these have no cosmic-ray showers or noisy detectors.
        counts = self._written("counts.dpi", exposure.counts, exposure)
        # With `nadjpix` 1, one pixel above the threshold makes a peak. `distfile` corrects the distortion of positions.
        catalog = self._run(
            "batcelldetect",
            "peaks.cat",
            infile=str(self._image("sky.img", counts, exposure)),
            snrthresh=self._settings.min_snr,
            nadjpix=1,
            pcodefile=str(self._scratch / "coding.img"),
            pcodethresh=self._settings.min_partial_coding,
            distfile="CALDB" if self._has_caldb and not exposure.product.is_simulated else "NONE",
        )
        return read_catalog(catalog, self._settings.min_snr)


@contextmanager
def heasoft_imager(calibration: Calibration, settings: BatImaging) -> Iterator[HeasoftImager]:
    """Open a HEASoft imager as a context manager. It has its own scratch and parameter files, so jobs can run at once.

    Parameters
    ----------
    calibration
        The aperture and teldef files. A missing one is taken from the CALDB.
    settings
        The imaging settings.

    Yields
    ------
    HeasoftImager
        The imager, which takes an exposure and returns its peaks.
    """
    from heasoftpy.utils import local_pfiles_context

    with TemporaryDirectory() as scratch, local_pfiles_context(str(Path(scratch, "pfiles"))):
        yield HeasoftImager(calibration, settings, Path(scratch))
