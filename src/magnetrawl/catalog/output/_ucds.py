"""Label each column of the catalog with a Unified Content Descriptor (UCD1+), the Virtual Observatory's vocabulary."""

import re

import pyarrow as pa

from magnetrawl.spectra import PHOTON_MODELS

_ERROR = re.compile(r"_err(_plus|_minus|_systematic)?(?=_|$)")
_MODEL = re.compile(rf"_({'|'.join(PHOTON_MODELS)})$")
_STATISTIC = re.compile(r"_(median|max)$")
_PARAMETERS = "|".join(parameter.name for model in PHOTON_MODELS.values() for parameter in model.parameters)
_MAIN = ("trigger_id", "trigtime", "ra_max", "dec_max")
"""The columns that other programs should take as a row's name, time and position. The position is GBM's own, because
every burst of a search has one.
"""
_UCDS = {
    r"catalog_index": "meta.record",
    r"trigger_id|gbm_catalog|template|slc_index|event|episode|subcluster": "meta.id",
    r"association|anchor_source": "meta.id.assoc",
    r"classification": "src.class",
    r"trigtime|met|mjd|barycentric_mjd": "time.epoch",
    r"barycentric_error": "stat.error;time.epoch",
    r"start_time|(window|t90)_start": "time.start",
    r"window_stop": "time.end",
    r"(pe_)?duration|t[59]0": "time.duration",
    r"bat_exposure": "time.duration;obs.exposure",
    r".*_binning": "time.resolution",
    r"spin_phase": "time.phase",
    r"spin_period": "time.period",
    r"(.*_)?ra": "pos.eq.ra",
    r"(.*_)?dec": "pos.eq.dec",
    r"(.*_)?glon": "pos.galactic.lon",
    r"(.*_)?glat": "pos.galactic.lat",
    r"area90.*|catalog_error_deg|bat_error_radius|fit_position_error": "stat.error;pos",
    r"bat_ang_offset": "pos.angDistance",
    r"earth_radius_deg": "phys.angSize",
    r"distance_kpc": "pos.distance",
    r"distance_reference": "meta.ref",
    r"(.*_)?snr(_.*)?": "stat.snr",
    r"pastro(_activity)?|(input_)?pbat|psource|.*_probability": "stat.probability",
    r".*_advantage|.*_bayes_factor(_sys)?": "stat.likelihood;arith.ratio",
    r"FAR|peak_rate_hz": "arith.rate",
    r"n_detectors|effective_samples": "meta.number",
    r"drift_deviation": "stat.stdev",
    r"r_hat": "stat.param",
    r"d?bic|(.*_)?goodness": "stat.fit.goodness",
    r"(photon_)?fluence(_.*)?": "phot.fluence",
    r"amplitude|peak_(energy_)?flux(_.*)?": "phot.flux",
    r"energy": "phys.energy",
    r"(peak_)?luminosity(_.*)?": "phys.luminosity",
    r"air_transmission": "phys.transmission",
    r"(band_)?epeak": "em.energy",
    r"(band_)?(alpha|beta)": "spect.index",
    r"kt(_.*)?": "phys.temperature",
    r"radius(_.*)?": "phys.size.radius",
    rf"norm|{_PARAMETERS}": "stat.fit.param",
    r"fit_detectors|worst_detector": "meta.id;instr.det",
    r"(.*_)?(note|reason|caveat)": "meta.note",
}
"""The UCD for each pattern of a column's name, without its model, statistic and error. The first match is used."""


def ucd_of(field: pa.Field) -> str:
    """Return a column's UCD. Flags and unmatched text are `meta.code`, and unmatched numbers are `stat.value`."""
    if field.type == pa.bool_():
        return "meta.code"
    name, n_error_suffixes = _ERROR.subn("", field.name)
    name = _STATISTIC.sub("", _MODEL.sub("", name))
    unknown = "meta.code" if field.type == pa.string() else "stat.value"
    ucd = next((ucd for pattern, ucd in _UCDS.items() if re.fullmatch(pattern, name)), unknown)
    if n_error_suffixes:
        return f"stat.error;{ucd}"
    return f"{ucd};meta.main" if field.name in _MAIN else ucd
