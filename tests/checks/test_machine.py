import os
import subprocess
import sys

import pytest

from magnetrawl import __version__
from magnetrawl.checks import Finding, Status, _disks, _plan, report_lines, run_checks
from magnetrawl.cli import main


def test_a_laptop_has_notes_but_no_failures(check):
    report = check(bat="simulated")
    assert not report.failures
    assert {"HEASoft", "SLURM", "cache"} <= report.notes


def test_a_full_disk_is_named(check, machine):
    machine.disk.free = 0
    report = check()
    assert report.failures == {"disk for results", "cache"}
    assert "out has 0.0 GB free, and needs 0.2 GB. Free some space" in report.lines["disk for results"]


def test_a_disk_that_cannot_be_written_is_named(check, tmp_path):
    (tmp_path / "cache").touch()
    assert "cache/magnetrawl cannot be written (Not a directory)" in check().lines["cache"]


def test_downloads_need_the_space_of_the_forecast(check, archive, tmp_path):
    def line(**downloads):
        days = {"start": "2021-06-01", "end": "2021-06-20"}
        return check(archive.url, days=days, downloads=downloads).lines["disk for downloads"]

    assert line().startswith("FAIL") and "needs 156.0 GB. Free some space, lower downloads.max_days_on_disk" in line()
    assert line(max_days_on_disk=4).startswith("ok")
    (done := tmp_path / "out/days/2021-06-01/detections.parquet").parent.mkdir(parents=True)
    done.touch()
    assert "needs 185.2 GB. Free some space, turn off downloads.keep" in line(keep=True)


def test_an_error_in_the_config_or_in_a_check_hides_nothing_else(check, monkeypatch):
    report = check(sede=1)
    assert (report.failures, "SLURM" in report.lines) == ({"config"}, True)
    assert "unknown key sede" in report.lines["config"]
    assert "disk for results" in check("no such folder").passed

    monkeypatch.setattr(_disks, "cache_folder", lambda: 1 / 0)
    report = check()
    assert report.failures == {"cache"}
    assert "ZeroDivisionError at test_machine.py" in report.lines["cache"]


@pytest.mark.parametrize(
    "text",
    [
        "http://me:s3cret@host/",
        "http://me:a/s3cret@host/",
        "s3://me:s3cret b@c@host",
        "http://host/a.csv?key=s3cret: 404",
    ],
)
def test_no_secret_is_printed(text):
    line = report_lines([Finding(Status.FAILED, "archive", text)])[0]
    assert "s3cret" not in line
    assert "host" in line


def test_heasoft(check, machine, tmp_path, monkeypatch):
    def line():
        return check(bat={"archive": "simulated", "imager": "heasoft"}).lines["HEASoft"]

    assert line().startswith("FAIL") and "HEASoft is not set up" in line()
    machine.install("conda", "")
    assert line().startswith("note") and "--sdm conda" in line()

    (package := tmp_path / "python/heasoftpy").mkdir(parents=True)
    (package / "utils.py").write_text("def local_pfiles_context(): pass")
    monkeypatch.syspath_prepend(package.parent)
    for module in ("heasoftpy", "heasoftpy.utils"):
        # So that the stand-in is forgotten afterwards.
        monkeypatch.setitem(sys.modules, module, None)
        del sys.modules[module]
    monkeypatch.setenv("HEADAS", "/opt/heasoft")
    monkeypatch.setenv("CALDB", "http://127.0.0.1:1/caldb")
    machine.install("fversion", "echo 01Jan2023_V6.31.1")
    assert "V6.31.1 is too old. Install HEASoft 6.32 or later" in line()
    machine.install("fversion", "echo 01Jan2025_V6.36")
    assert "the PATH lacks bathotpix" in line()
    for task in ("bathotpix", "batfftimage", "batcelldetect"):
        machine.install(task, "")
    assert line().startswith("ok") and "V6.36 in /opt/heasoft" in line()
    del sys.modules["heasoftpy.utils"].local_pfiles_context
    assert "its heasoftpy is too old" in line()


def test_slurm(check, machine):
    machine.install("sbatch", "echo slurm 23.11.4")
    machine.install("sinfo", "echo Unable to contact slurm controller >&2; exit 1")
    report = check()
    assert report.failures == {"SLURM"}
    assert "sinfo: exit code 1 (Unable to contact slurm controller)" in report.lines["SLURM"]
    machine.install("sinfo", "echo 'main* up'; echo 'old down'")
    assert "--slurm-status-command squeue" in check().lines["SLURM"]
    machine.install("sacct", "")
    assert check().lines["SLURM"].split(maxsplit=2) == ["ok", "SLURM", "slurm 23.11.4; partitions main*"]


def test_the_command_takes_the_folders_config_and_exits_with_a_failure(check, monkeypatch, capsys):
    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["magnetrawl", "check", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, capsys.readouterr().out

    monkeypatch.setattr(os, "_exit", sys.exit)
    # Were config.yaml passed over, the test must still ask no server.
    monkeypatch.setattr(_plan, "_AT_HEASARC", {"days": "never"})
    check()
    code, output = command()
    assert (code, "None of the" in output) == (0, True)
    assert output.startswith(f"magnetrawl {__version__}, Python 3.")
    code, output = command("--configfile", "absent.yaml")
    assert (code, "absent.yaml: cannot be read" in output) == (1, True)


def test_help_loads_nothing_heavy():
    code = "import sys, magnetrawl.cli\ntry: magnetrawl.cli.main()\nfinally: print('numpy' in sys.modules)"
    output = subprocess.run([sys.executable, "-c", code, "check", "--help"], capture_output=True, text=True).stdout
    assert "--configfile" in output
    assert output.endswith("False\n")


@pytest.mark.parametrize(
    ("text", "cause"), [("a: 1\n b: s3cret", "is not YAML in line 2"), ("- 1", "should contain keys")]
)
def test_a_file_that_is_no_config_is_named(machine, tmp_path, text, cause):
    (tmp_path / "bad.yaml").write_text(text)
    first = run_checks(tmp_path / "bad.yaml")[0]
    assert (first.status, f"bad.yaml: {cause}" in first.text, "s3cret" in first.text) == (Status.FAILED, True, False)
