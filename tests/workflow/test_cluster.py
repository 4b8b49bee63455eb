import os
import re
import subprocess

import pytest
import yaml

from tests.support.cluster import compare_slurm_with_local
from tests.support.workflow import ROOT


@pytest.mark.slurm
def test_slurm_gives_the_tables_of_a_local_run(tmp_path, shared_results, archive):
    names, output = compare_slurm_with_local("collect_triggers", tmp_path, shared_results, archive)
    assert {"days/2020-04-27/detections", "days/2020-04-27/samples", "significance/all_triggers"} <= set(names)
    assert output.count("has been submitted with SLURM jobid") == 3
    assert "localrule download_gbm_day" in output


@pytest.mark.parametrize("action", ["start", "stop"])
def test_the_script_leaves_a_foreign_slurm_alone(tmp_path, action):
    (config := tmp_path / "slurm.conf").write_text("ClusterName=theirs\n")
    environment = os.environ | {"SLURM_CONF": str(config)}
    refused = subprocess.run([ROOT / ".ci/slurm", action], env=environment, capture_output=True, text=True)
    assert (refused.returncode, config.read_text()) == (1, "ClusterName=theirs\n")
    assert "was not written by this script" in refused.stderr


def test_the_profile_names_real_rules_and_grows_on_retry():
    profile = yaml.safe_load((ROOT / "workflow/profiles/slurm/config.yaml").read_text())
    rules = re.findall(
        r"^rule (\w+):", "".join(path.read_text() for path in ROOT.glob("workflow/rules/*")), re.MULTILINE
    )
    assert set(profile["set-resources"]) <= set(rules)
    for resources in (profile["default-resources"], *profile["set-resources"].values()):
        assert all(re.fullmatch(r"\d+ \* attempt", value) for value in resources.values())
