from ._back_ends import (
    MIN_HEASOFT_VERSION as MIN_HEASOFT_VERSION,
    caldb_has_bat as caldb_has_bat,
    choose_imager as choose_imager,
)
from ._heasoft import heasoft_imager as heasoft_imager
from ._imager import Calibration as Calibration
from ._imaging import image_triggers as image_triggers
from ._mask import Mask as Mask, read_alignment as read_alignment
from ._native import NativeImager as NativeImager
