"""A stage's results change only together with its version."""

import json
import re
import subprocess
import sys

import pytest

from magnetrawl.provenance import STAGE_VERSIONS
from tests.releases.stages import differences, read_record
from tests.support.workflow import ROOT


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stages")
    # Scripts change the process that they run in.
    code = "import pathlib, sys; from tests.releases import stages; stages.write_digests(pathlib.Path(sys.argv[1]))"
    subprocess.run([sys.executable, "-c", code, folder], cwd=ROOT, check=True)
    return json.loads((folder / "found.json").read_text())


@pytest.mark.parametrize("rule", STAGE_VERSIONS)
def test_a_stage_gives_what_its_version_gave(found, rule):
    record = read_record(rule)
    assert record["version"] == STAGE_VERSIONS[rule], "run `make record-stages`"
    changed = differences(record["outputs"], found[rule][0])
    assert changed == [], f"raise the version of {rule} in STAGE_VERSIONS, and run `make record-stages`"


@pytest.mark.parametrize("rule", STAGE_VERSIONS)
def test_other_results_would_be_noticed(found, rule):
    other = {name: f"{value}?" if isinstance(value, str) else 1.1 * value for name, value in found[rule][0].items()}
    assert differences(read_record(rule)["outputs"], other)


def test_every_rule_but_the_downloads_has_a_version_and_all_declare_themselves_by_their_own_name():
    rules = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    bodies = dict(re.findall(r"(?ms)^rule (\w+):(.*?)^    script:", rules))
    assert {name for name in bodies if not name.startswith("download")} == set(STAGE_VERSIONS)
    for name, body in bodies.items():
        declared = re.findall(r'(reads|uses)\(\s*"(\w+)"', body)
        assert declared == [("reads", name)] * ("    input:" in body) + [("uses", name)]
