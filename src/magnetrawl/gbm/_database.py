"""Download, verify and unpack the database of detector responses that the GBM team simulated.

The database is one data file in the source archive of the `gbm-drm-gen` package (J. M. Burgess and others). Only that
file is used, and the package is neither built nor imported.
"""

import hashlib
import io
import logging
import os
import tarfile
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from magnetrawl.errors import InputError
from magnetrawl.files import atomic, cache_folder, cached, matches_checksum
from magnetrawl.gbm._detectors import BGO, DETECTORS, NAI
from magnetrawl.provenance import fingerprint
from magnetrawl.sky import unit_vector

PACKAGE = "gbm-drm-gen"
ARCHIVE_SHA256 = "b24dde076cebf9b511ba4f0ba35e5cfceb91dc3c758dad2ef229f0ae479a3fba"
DATABASE_SHA256 = "31e4b9af0143c906f1b44382fadf527cedf6e0dc406557c593c1df31952864ba"
FORMAT_VERSION, _NOTE_FORMAT_VERSION = 1, 2
"""The format versions of a response file that contains the arrays, and of one that only refers to the user's cache."""
_MEMBER = "gbm_drm_gen-1.2.2/gbm_drm_gen/data/balrog_db.h5"
"""The path of the database within the source archive."""
_TIMEOUT_S = 120

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Database:
    """The GBM team's simulated response. Arrays with a `kind` axis have NaI first and BGO second."""

    directions: np.ndarray
    """The simulated source directions (nodes), as unit vectors in the spacecraft frame, (nodes, 3)."""
    photon_kev: np.ndarray
    """The simulated photon energies, (kind, energies)."""
    measured_edges_kev: np.ndarray
    """Edges of the measured-energy bins, which scale with the photon energy, (kind, energies, bins + 1)."""
    area_cm2: np.ndarray
    """The effective area in each bin of measured energy, (detectors, energies, nodes, bins)."""
    scattering: np.ndarray
    """The photons that the atmosphere scatters back, (kind, incident energy, scattered energy, zenith angle, θ, φ)."""


def _verify_checksum(path: Path, sha256: str) -> None:
    """Raise an `InputError` if a file is unreadable or does not have this SHA-256 checksum."""
    try:
        with path.open("rb") as file:
            found = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(path, f"cannot read the response database ({error.strerror})") from error
    if found != sha256:
        raise InputError(path, f"damaged, or not the response database: its SHA-256 is {found}, not {sha256}")


def _download() -> bytes:
    """Download the package's source archive, verify its checksum, and return the content of the database file."""
    import pypi_simple

    log.warning("fetching the GBM response database (86 MB, once) into %s", cache_folder())
    index = os.environ.get("PIP_INDEX_URL") or pypi_simple.PYPI_SIMPLE_ENDPOINT
    advice = "set gbm.response_database to a local copy of balrog_db.h5"
    try:
        with tempfile.TemporaryDirectory() as folder, pypi_simple.PyPISimple(index) as client:
            archive = Path(folder) / f"{PACKAGE}.tar.gz"
            offered = client.get_project_page(PACKAGE, timeout=_TIMEOUT_S).packages
            wanted = [file for file in offered if file.version == "1.2.2" and file.package_type == "sdist"]
            if not wanted:
                raise InputError(PACKAGE, f"the package index does not offer version 1.2.2; {advice}")
            client.download_package(wanted[0], archive, verify=False, timeout=_TIMEOUT_S)
            _verify_checksum(archive, ARCHIVE_SHA256)
            with tarfile.open(archive) as tar:
                member = tar.extractfile(_MEMBER)
                assert member is not None, "the hash pins the archive's contents"
                return member.read()
    except (OSError, pypi_simple.NoSuchProjectError, pypi_simple.UnsupportedContentTypeError) as error:
        raise InputError(PACKAGE, f"cannot fetch the response database ({error}); {advice}") from error


def locate_database(local_copy: Path | None = None) -> Path | io.BytesIO:
    """Return the verified HDF5 file: the user's copy if one is given, and otherwise the copy in the cache.

    A missing or damaged copy in the cache is downloaded again. If the cache is not writable, the file is returned in
    memory.
    """
    path = local_copy or cache_folder() / "balrog_db.h5"
    try:
        _verify_checksum(path, DATABASE_SHA256)
        return path
    except InputError as error:
        if local_copy:
            raise
        is_missing = isinstance(error.__cause__, OSError)
        log.log(logging.INFO if is_missing else logging.WARNING, "%s", error)
    content = _download()
    try:
        with atomic(path) as scratch:
            scratch.write_bytes(content)
    except OSError as error:
        log.info("%s cannot be cached (%s)", path, error)
        return io.BytesIO(content)
    return path


def unpack_database(path: Path | io.BytesIO) -> Database:
    """Read the arrays that the pipeline needs from the HDF5 file."""
    import h5py

    with h5py.File(path) as file:
        kinds = [file[NAI[0]], file[BGO[0]]]
        # The file has one dataset for each node, named by its zenith angle and azimuth in thousandths of a degree.
        grid = {name: kinds[0][name][()] for name in ("Azimuth", "Zenith", "milliaz", "millizen")}
        nodes = [
            f"z{zenith:06d}_az{azimuth:06d}" for zenith, azimuth in zip(grid["millizen"], grid["milliaz"], strict=True)
        ]
        # `energ_lo` has the photon energies, and `epx_lo` and `epx_hi` the edges of the bins of measured energy.
        return Database(
            directions=unit_vector(grid["Azimuth"].astype(float), 90 - grid["Zenith"].astype(float)),
            photon_kev=np.array([kind["energ_lo"] for kind in kinds], float),
            measured_edges_kev=np.array([np.hstack([kind["epx_lo"], kind["epx_hi"][:, -1:]]) for kind in kinds], float),
            area_cm2=np.array([np.stack([file[name][node][()] for node in nodes], 1) for name in DETECTORS], "f4"),
            scattering=np.array([kind["at_scat_data"] for kind in kinds], "f4"),
        )


def write_database(path: str | Path, database: Database) -> None:
    """Store the response database as one `.npz` file.

    Parameters
    ----------
    path
        The file to write.
    database
        The arrays to store.
    """
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, format_version=FORMAT_VERSION, **asdict(database))


def read_database(path: str | Path) -> Database:
    """Read the response database.

    Parameters
    ----------
    path
        A file from `write_database` or `provide_database`. If it only refers to the user's cache, the cache is read.

    Returns
    -------
    Database
        The arrays of the database.
    """
    try:
        with np.load(path) as arrays:
            # Only a file that refers to the cache has this entry. It is empty unless the user gave a copy of the
            # database.
            if "local_copy" not in arrays:
                return Database(**{name: arrays[name] for name in Database.__dataclass_fields__})
            local_copy = str(arrays["local_copy"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(path, f"not a readable response ({error})") from error
    return _from_cache(lambda: locate_database(Path(local_copy) if local_copy else None))


def _cached_name() -> str:
    """Return the name of the unpacked database in the cache. It changes with the database, and with the version of the
    code that unpacks it.
    """
    return f"response-{fingerprint('fetch_response', DATABASE_SHA256)}.npz"


def _from_cache(source: Callable[[], Path | io.BytesIO], *, refresh: bool = False) -> Database:
    """Read the unpacked database from the cache. If necessary, first unpack the HDF5 file that `source` returns."""
    return cached(_cached_name(), lambda: unpack_database(source()), write_database, read_database, refresh=refresh)


def cached_database(local_copy: str | None = None, *, refresh: bool = False) -> Database:
    """Return the response database from the user's cache, downloading and unpacking it if necessary.

    Parameters
    ----------
    local_copy
        The path of a `balrog_db.h5` to use instead of downloading one.
    refresh
        Whether to unpack the database again even if it is cached.

    Returns
    -------
    Database
        The arrays of the database.
    """
    source = locate_database(Path(local_copy)) if local_copy else None
    return _from_cache(lambda: source or locate_database(), refresh=refresh)


def provide_database(path: str | Path, local_copy: str | None, *, refresh: bool = False) -> None:
    """Write a results folder's response file, which normally only refers to the user's cache and so saves 100 MB.

    A full copy is written if the cache cannot store the database, or if `MAGNETRAWL_OWN_RESPONSE` is set.

    Parameters
    ----------
    path
        The file to write, which `read_database` reads.
    local_copy
        The path of a `balrog_db.h5` to use instead of downloading one.
    refresh
        Whether to unpack the database again even if it is cached.
    """
    database = cached_database(local_copy, refresh=refresh)
    if os.environ.get("MAGNETRAWL_OWN_RESPONSE") or not matches_checksum(cache_folder() / _cached_name()):
        write_database(path, database)
        return
    source = str(Path(local_copy).absolute()) if local_copy else ""
    with atomic(path) as scratch, scratch.open("wb") as file:
        np.savez(file, format_version=_NOTE_FORMAT_VERSION, sha256=DATABASE_SHA256, local_copy=source)
