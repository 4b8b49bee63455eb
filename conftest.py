"""This file provides the fixtures that `tests` and `validation` share."""

from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, settings

from magnetrawl.config import Bank, parse_settings
from magnetrawl.gbm import cached_database, write_database
from magnetrawl.jobs import share_compiled_kernels
from magnetrawl.jobs._process import keep_freed_memory
from magnetrawl.provenance import STAGE_VERSIONS, STAMP, stamp_tables
from magnetrawl.records import write_bank
from magnetrawl.search import cached_bank
from tests.support.archives import DAYS, write_day
from tests.support.mission_data import DataPath, data_folder, require
from tests.support.server import ArchiveServer
from tests.support.stage import GROUPS
from tests.support.workflow import Workflow

keep_freed_memory()
share_compiled_kernels()
settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    require(data_folder())
    return DataPath(data_folder())


@pytest.fixture(scope="session")
def database():
    return cached_database()


@pytest.fixture(scope="session")
def bank(database):
    return cached_bank(database, Bank(), GROUPS, seed=0)


@pytest.fixture(scope="session")
def shared_results(database, bank, tmp_path_factory):
    """Write the response database and the template bank, which every run makes first, once for all tests."""
    folder = tmp_path_factory.mktemp("shared")
    write_database(folder / "response.npz", database)
    settings = parse_settings({}).model_dump(mode="json", include={"bank", "channels", "seed"})
    with patch.dict(STAMP):
        stamp_tables("place_bank", {"version": STAGE_VERSIONS["place_bank"]} | settings, {})
        write_bank(folder / "bank.parquet", bank)
    return folder


@pytest.fixture
def archive(tmp_path):
    with ArchiveServer(tmp_path / "server") as server:
        yield server


@pytest.fixture
def workflow(tmp_path, shared_results):
    return Workflow(tmp_path, shared_results)


@pytest.fixture(scope="session")
def three_days(database, tmp_path_factory):
    """Write a flat folder of raw files for three days. No test may change it."""
    folder = tmp_path_factory.mktemp("three days") / "raw"
    for seed, day in enumerate(DAYS):
        write_day(database, folder, day, seed=seed)
    return folder
