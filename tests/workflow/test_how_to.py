"""The manual's how-to pages, followed as written."""

import shutil

import pytest

from tests.support.manual import follow


@pytest.fixture(scope="module")
def practice(tmp_path_factory):
    """The folder of a reader who has followed the first how-to, on which the later ones build."""
    folder = tmp_path_factory.mktemp("practice")
    follow("how-to/one-magnetar.md", folder)
    return folder


@pytest.fixture
def folder(practice, tmp_path):
    return shutil.copytree(practice, tmp_path / "practice", symlinks=True)
