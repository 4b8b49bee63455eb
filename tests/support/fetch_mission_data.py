"""Fetch the public files that the tests read, and list those that could not be fetched. `make test-data` runs this."""

import argparse
import gzip
import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from magnetrawl.config import Downloads, is_remote
from magnetrawl.download import Server
from magnetrawl.errors import InputError, OneLineError
from magnetrawl.files import atomic, open_fits
from tests.support.mission_data import NOT_IN_THE_ARCHIVE, PUBLIC, data_folder

_SETTINGS = Downloads(retries=2, patience_hours=0)


def _without_version(name):
    return re.sub(r"_v\d\d\.", ".", name)


def _find(server, file):
    wanted, root = Path(file.path).name.removesuffix(".gz"), server.folder(file.tree)
    other_versions = set()
    for folder in file.folders:
        for url in server.listing(root + folder):
            name = url.rpartition("/")[2].removesuffix(".gz")
            if name == wanted:
                return url
            if _without_version(name) == _without_version(wanted):
                other_versions.add(name)
    if other_versions:
        raise InputError(root + file.folders[0], f"has only another version, {max(other_versions)}")
    raise InputError(root + file.folders[0], "does not list it")


def _fetch(server, url, path):
    with TemporaryDirectory() as scratch:
        (name,) = server.fetch([url], Path(scratch), path.name)
        try:
            content = open_fits(Path(scratch, name), "FITS").content
        except InputError as error:
            raise InputError(url, error.args[1]) from error
    with atomic(path) as partial:
        partial.write_bytes(gzip.compress(content, 6) if path.suffix == ".gz" else content)


def fetch_absent(server, folder, files):
    """Fetch the files that the folder lacks. Return the number that could not be fetched."""
    absent = [file for file in files if not (folder / file.path).exists() and not (folder / file.path).is_symlink()]
    for tree in {file.tree for file in absent}:
        # This reports an archive that is down once, and not for each file.
        server.listing(server.folder(tree))
    failed = 0
    for file in absent:
        try:
            _fetch(server, _find(server, file), folder / file.path)
        except OneLineError as error:
            print(f"FAILED   {file.path}: {error}", flush=True)
            failed += 1
        else:
            print(f"fetched  {file.path}", flush=True)
    print(f"{folder}: {len(absent) - failed} fetched, {len(files) - len(absent)} there already, {failed} failed")
    return failed


def main(arguments=None):
    parser = argparse.ArgumentParser("make test-data", description=__doc__)
    parser.add_argument("archive", help="heasarc, or the URL of a mirror of its /FTP/ tree")
    archive, folder = parser.parse_args(arguments).archive, data_folder()
    if not is_remote(archive):
        parser.error(f"{archive} is neither heasarc nor a URL")
    try:
        failed = fetch_absent(Server(archive, _SETTINGS), folder, PUBLIC)
    except (OneLineError, OSError) as error:
        sys.exit(f"ERROR: {error}")
    for path, reason in NOT_IN_THE_ARCHIVE.items():
        if not (folder / path).exists():
            print(f"absent   {path}: not in the archive; {reason}")
    print("Tests that need an absent file will skip.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
