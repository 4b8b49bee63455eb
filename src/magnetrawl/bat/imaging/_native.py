"""Make BAT images and find their peaks without HEASoft.

An exposure is the data for one image, taken from a product (an event list, or a map of counts summed on board). A
direction's coded fraction is the fraction of the detectors that see it through the mask. IMX and IMY are the
tangent-plane coordinates of a direction in BAT's field. The aperture file has the mask pattern, and the teldef file has
BAT's alignment on the spacecraft.
"""

from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from magnetrawl.bat.files import without_hot_pixels
from magnetrawl.bat.imaging._imager import Calibration, Exposure, Peaks, refuse_stand_in
from magnetrawl.bat.imaging._mask import Mask, bat_directions, read_alignment
from magnetrawl.bat.imaging._peaks import find_peaks
from magnetrawl.bat.imaging._sky_image import Camera
from magnetrawl.config import BatImaging
from magnetrawl.errors import InputError


class NativeImager:
    """An imager that needs no HEASoft. Calling it with an exposure makes a coded-mask image and returns its peaks.

    Parameters
    ----------
    calibration
        The aperture and teldef files, which are both required.
    settings
        The imaging settings.
    """

    name = "native"

    def __init__(self, calibration: Calibration, settings: BatImaging) -> None:
        self._calibration, self._settings = calibration, settings
        self._prepared: dict[tuple[object, ...], tuple[np.ndarray, np.ndarray]] = {}

    @cached_property
    def _instrument(self) -> tuple[Mask, Camera, Rotation]:
        """The mask, the camera that correlates counts with it, and BAT's alignment. They are read on first use."""
        aperture, teldef = self._calibration.aperture, self._calibration.teldef
        if not aperture or not teldef:
            raise InputError("config", "imaging needs the CALDB's files: set bat.aperture and bat.teldef, or CALDB")
        mask = Mask.read(aperture)
        return mask, Camera(mask), read_alignment(teldef)

    def _good_and_coded(self, exposure: Exposure, camera: Camera) -> tuple[np.ndarray, np.ndarray]:
        """Return the good detectors and each direction's coded fraction, which is NaN below `min_partial_coding`.

        Both are cached, since they are the same for all exposures of one product.
        """
        key = exposure.product.path, exposure.product.live.starts[0], exposure.working.tobytes()
        if key not in self._prepared:
            # The good detectors are the working ones whose counts outside the bursts are not abnormally high or low.
            good = without_hot_pixels(exposure.background_counts, exposure.working, self._settings)
            coded = camera.coded_fraction(good)
            self._prepared = {key: (good, np.where(coded >= self._settings.min_partial_coding, coded, np.nan))}
        return self._prepared[key]

    def __call__(self, exposure: Exposure) -> Peaks:
        mask, camera, alignment = self._instrument
        assert self._calibration.aperture
        # Real data need the real (flight) mask, since any other would give an image of pure noise.
        refuse_stand_in(self._calibration.aperture, is_flight=mask.is_flight, product=exposure.product)
        good, coded = self._good_and_coded(exposure, camera)
        image = camera.image(exposure.counts, good, coded)

        # The noise rises so steeply toward the edge of the field that a ring around a peak would underestimate it. The
        # image is therefore scaled to have uniform noise.
        found = find_peaks(
            image * np.sqrt(coded) * camera.relative_area, camera.imx[1] - camera.imx[0], self._settings.min_snr
        )
        imy = np.interp(found.row, np.arange(len(camera.imy)), camera.imy)
        imx = np.interp(found.column, np.arange(len(camera.imx)), camera.imx)
        pixel = found.row.round().astype(int), found.column.round().astype(int)
        # `relative_area` is a detector's area as seen from a direction, relative to that on axis.
        partial_coding = coded[pixel] * camera.relative_area[pixel]
        kept = partial_coding >= self._settings.min_partial_coding
        directions = bat_directions(imx, imy) @ (exposure.attitude * alignment).as_matrix().T
        return Peaks(directions[kept], found.snr[kept], partial_coding[kept])
