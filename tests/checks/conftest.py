import shutil
from types import SimpleNamespace

import pytest
import yaml

from magnetrawl.checks import Status, report_lines, run_checks


class Report:
    def __init__(self, findings):
        self.text = "\n".join(report_lines(findings))
        self.lines = dict(zip((finding.subject for finding in findings), report_lines(findings), strict=False))
        self.failures, self.notes, self.passed = (
            {finding.subject for finding in findings if finding.status is status}
            for status in (Status.FAILED, Status.NOTE, Status.OK)
        )


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """One with 100 GB free, an empty cache and no programs."""
    (programs := tmp_path / "bin").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(programs))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    for name in ("HEADAS", "CALDB"):
        monkeypatch.delenv(name, raising=False)
    disk = SimpleNamespace(free=100e9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)

    def install(name, script):
        (programs / name).write_text(f"#!/bin/sh\n{script}\n")
        (programs / name).chmod(0o755)

    return SimpleNamespace(disk=disk, install=install)


@pytest.fixture
def check(machine, tmp_path):
    def check(gbm="simulated", bat="none", limit_s=90, **settings):
        gbm, bat = ({"archive": each} if isinstance(each, str) else each for each in (gbm, bat))
        config = {"results": "out", "days": ["2021-06-22"], "gbm": gbm, "bat": bat} | settings
        config["downloads"] = {"first_pause_s": 0} | settings.get("downloads", {})
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
        return Report(run_checks(tmp_path / "config.yaml", limit_s=limit_s))

    return check
