"""List the files of mission data that the tests read, and skip a test whose file is absent."""

import os
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import pytest

from magnetrawl.gbm import DETECTORS

_RATES_OF_2017_11_08 = """
    00010120029 00010333009 00010334011 00010343008 00010369005 00010371001 00030334213 00030371027 00034282106
    00037569031 00049795019 00059157013 00059157014 00074025065 00074450060 00074473021 00074676056 00075549044
    00075581001 00083368018 00085791007 00086470006 00087144007 00087239020 00087252024 00087264019 00087482002
    00087526001 00087541001 00087543001 00087551001 00087569001 00087572002 00087575002 00087588002 00087597001
    00087605002 00087624002 00087632001 00087638001 00087645001 00093157208 00093224003 00093255037 00093255038
    00093255039
"""


class PublicFile(NamedTuple):
    path: str
    """In the data folder. The archive may hold it with or without `.gz`."""
    tree: str
    """Under HEASARC's /FTP/."""
    folders: tuple[str, ...]
    """Where it may lie in that tree, the likeliest first."""


def _of_trigger(folder, names):
    trigger = folder.removesuffix("_bgo")
    # A burst's files lie in two trees, and a version that was replaced may be in `previous` (unconfirmed).
    folders = tuple(
        f"{tree}/20{trigger[2:4]}/{trigger}/{age}/"
        for age in ("current", "previous")
        for tree in ("triggers", "bursts")
    )
    return [PublicFile(f"gbm/{folder}/glg_{name.replace('*', trigger)}", "fermi/data/gbm/", folders) for name in names]


def _rates(month, observation, kind):
    folder = f"{month}/{observation}/bat/rate/"
    return PublicFile(f"bat/rates/sw{observation}{kind}.lc.gz", "swift/data/obs/", (folder,))


PUBLIC = [
    *_of_trigger("bn080916009", ["trigdat_all_*_v02.fit"]),
    *_of_trigger("bn080916009", [f"tte_{name}_*_v01.fit.gz" for name in ("n0", "n3", "n4")]),
    *_of_trigger("bn080916009", [f"cspec_{name}_*_v07.rsp" for name in ("n0", "n3", "n4")]),
    *_of_trigger("bn080916009_bgo", ["tte_b0_*_v01.fit.gz"]),
    *_of_trigger("bn131229277", ["trigdat_all_*_v02.fit"]),
    *_of_trigger("bn131229277", [f"tte_{name}_*_v00.fit.gz" for name in DETECTORS if name.startswith("n")]),
    *_of_trigger("bn131229277", [f"cspec_{name}_*_v00.{kind}" for name in DETECTORS for kind in ("pha", "rsp")]),
    *_of_trigger("bn170817529", ["tte_n5_*_v00.fit"]),
    *_of_trigger("bn190525032", ["trigdat_all_*_v01.fit"]),
    *_of_trigger("bn190525032", [f"cspec_{name}_*_v00.pha" for name in DETECTORS]),
    PublicFile(
        "gbm/glg_poshist_all_151013_v00.fit.gz",
        "fermi/data/gbm/",
        ("daily/2015/10/13/current/", "daily/2015/10/13/previous/"),
    ),
    *(_rates("2017_11", observation, "brtms") for observation in _RATES_OF_2017_11_08.split()),
    *(_rates("2024_11", observation, "brt1s") for observation in ("00021728001", "00097409003")),
]

NOT_IN_THE_ARCHIVE = {
    "bat/heasoft_reference": "it was made for this project, with HEASoft",
    "bat/imaging/batcelldetect_srclists.fits": "it is an output of batcelldetect, not a mission product",
    "bat/imaging/F646018360_attitude.fits.gz": "it is test data of NITRATES, not a mission product",
    "catalogs/gbm_trigger_catalog.csv": "it is fermigtrig as of January 2026, from the GitHub project PeAriel/grpype",
    "catalogs/perera_et_al_2026_gbm_grb_catalog.csv": "it is from the GitHub project PeAriel/grpype",
    "catalogs/HMXBwebcat_latest.fits": "it is from the catalogs of Binary-rEvolution",
    "catalogs/LMXBwebcat_latest.fits": "it is from the catalogs of Binary-rEvolution",
    "gbm/sgr1550_burst_photons.txt": "it is from the GitHub project dhuppenkothen/BayesPSD",
    "gbm/sgr1550_light_curves.txt": "it is from the GitHub project dhuppenkothen/magnetron_old",
    "../cases": "its programs were written for this project",
    "../paper": "it holds the source of the paper and its tables",
}
"""Files and whole folders, with the reason."""

_READ_WITH_THEIR_FOLDER = ("gbm/*/glg_tte_*", "gbm/*/glg_trigdat_*", "bat/rates/*")
"""A test that is given the folder of an archive reads all of these, and would be misled by a part."""


def data_folder():
    return Path(os.environ.get("MAGNETRAWL_TEST_DATA", Path(__file__).parents[2] / "../shared/data")).resolve()


def require(path):
    """Skip the test if this is absent, or fail it under CI."""
    if not path.exists():
        reason = f"no {path}; run `make test-data`, or set MAGNETRAWL_TEST_DATA"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def _is_needed_for(listed, asked):
    if f"{asked}/".startswith(f"{listed}/"):
        return True
    is_inside = listed.rpartition("/")[0] == asked
    return is_inside and any(fnmatch(listed, pattern) for pattern in _READ_WITH_THEIR_FOLDER)


class DataPath(type(Path())):
    """A path in the data folder. Naming a listed file that is absent, with `/` or `glob`, skips the test."""

    def __truediv__(self, name):
        path = super().__truediv__(name)
        folder = data_folder()
        asked = os.path.relpath(path, folder)
        for listed in [*(file.path for file in PUBLIC), *NOT_IN_THE_ARCHIVE]:
            if _is_needed_for(listed, asked):
                require(folder / listed)
        return path

    def glob(self, pattern, **options):
        folder = data_folder()
        asked = os.path.relpath(Path(self, pattern), folder)
        for file in PUBLIC:
            if fnmatch(file.path, asked):
                require(folder / file.path)
        return super().glob(pattern, **options)
