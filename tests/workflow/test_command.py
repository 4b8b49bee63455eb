import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from magnetrawl.config import parse_config
from tests.support.workflow import ROOT


def magnetrawl(folder, *arguments):
    command = [Path(sys.executable).with_name("magnetrawl"), *arguments]
    return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def test_init_writes_the_demo_with_every_default_and_overwrites_nothing(tmp_path):
    assert magnetrawl(tmp_path, "init").returncode == 0
    text = (tmp_path / "config.yaml").read_text()
    uncommented = yaml.safe_load(re.sub(r"(?m)^#(?=\w+:$|  \w+: )", "", text[text.index("# The demo") :]))
    assert uncommented["selection"]["max_epeak_kev"] == 60
    demo = parse_config(yaml.safe_load((ROOT / "config/config.yaml").read_text()))
    assert parse_config(yaml.safe_load(text)) == parse_config(uncommented) == demo

    (tmp_path / "config.yaml").write_text("mine")
    assert "config.yaml: exists already" in magnetrawl(tmp_path, "init").stdout
    assert (tmp_path / "config.yaml").read_text() == "mine"


def test_run_takes_the_folders_config_a_target_and_a_profile(tmp_path):
    (tmp_path / "config.yaml").write_text((ROOT / "config/examples/april-2020.yaml").read_text())
    planned = magnetrawl(tmp_path, "run", "search", "--dry-run", "--profile", "laptop")
    assert planned.returncode == 0, planned.stdout
    assert "3 days to search" in planned.stdout
    assert "29 GB of GBM downloads" in planned.stdout
    assert "mem_mb=2000" in planned.stdout
    assert "localize_day" not in planned.stdout


def test_a_dry_run_of_years_counts_its_jobs_and_lists_none(tmp_path):
    config = yaml.safe_load((ROOT / "config/examples/paper.yaml").read_text())
    (tmp_path / "config.yaml").write_text(
        yaml.safe_dump(config | {"days": {"start": "2013-01-01", "end": "2014-12-31"}})
    )
    planned = magnetrawl(tmp_path, "run", "--dry-run")
    assert planned.returncode == 0, planned.stdout
    assert re.search(r"(?m)^search_day +730$", planned.stdout)
    assert len(planned.stdout.splitlines()) < 60
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("name", ["april-2020", "paper"])
def test_examples_from_heasarc_take_its_trigger_catalog_too(name):
    config = parse_config(yaml.safe_load((ROOT / f"config/examples/{name}.yaml").read_text()))
    assert (config.gbm.trigger_catalog, len(config.days)) == ("heasarc", {"paper": 4748, "april-2020": 3}[name])


def test_init_writes_a_config_for_one_source_that_runs_as_it_stands(tmp_path):
    assert magnetrawl(tmp_path, "init", "--source", "sgr j1935").returncode == 0
    text = (tmp_path / "config.yaml").read_text()
    config = parse_config(yaml.safe_load(text))
    assert (config.source.name, config.data_choice()) == ("SGR 1935+2154", "triggered")
    assert len(text.splitlines()) < 15

    magnetrawl(tmp_path, "init", "new.yaml", "--source", "no: 1, {x}", "--ra", "01:00:00", "--dec", "-04:30:00")
    source = parse_config(yaml.safe_load((tmp_path / "new.yaml").read_text())).source
    assert (source.name, source.ra_deg, source.dec_deg) == ("no: 1, {x}", 15, -4.5)
    assert "the nearest name is SGR 1935+2154" in magnetrawl(tmp_path, "init", "x", "--source", "SGR 1953+2154").stdout
    assert not (tmp_path / "x").exists()
