"""Compare magnetrawl's parser of Snakemake's options with Snakemake's own."""

import pytest
from hypothesis import given, settings, strategies as st
from snakemake.cli import get_argument_parser, parse_args

from magnetrawl.planning import CommandLine
from magnetrawl.planning._command_line import _parser
from tests.support.workflow import ROOT

TARGETS = {"all", "search", "catalog", "fit_day", "out/catalog.parquet"}
OPTIONS = [
    *("-n", "--dryrun", "--dry-r", "-pn", "-kF", "--forceall", "-f", "--use-conda", "--nolock", "--keep-going"),
    *("-c2", "--cores all", "--cores=all", "-j 4", "--retries 2", "-T 1", "--latency-wait 5", "-s Snakefile"),
    *("-R fit_day search", "--forcerun=out/catalog.parquet", "--forcer fit_day", "--until catalog", "-O fit_day"),
    *("--quiet all", "-q", "--quiet rules", "--allowed-rules fit_day catalog", "--rerun-triggers mtime software-env"),
    *("--sdm conda", "--executor slurm", "-e local", "--config seed=1 results=x", "--configfile a.yaml b.yaml"),
    *("--resources mem_mb=4000", "--default-resources mem_mb=100", "--scheduler greedy"),
]
THEIR_PARSER = get_argument_parser()


def names(values):
    return {getattr(value, "name", value).lower().replace("_", "-") for value in values or ()}


@settings(max_examples=100)
@given(
    st.lists(st.sampled_from(sorted(TARGETS)), max_size=2),
    st.lists(st.sampled_from(OPTIONS), max_size=5),
    st.booleans(),
)
def test_options_are_read_as_snakemake_reads_them(targets, options, targets_come_last):
    words = " ".join(options).split()
    arguments = [*words, "--", *targets] if targets_come_last and targets else [*targets, *words]
    ours, theirs = CommandLine.parse(arguments), THEIR_PARSER.parse_args(arguments)
    assert set(ours.words) & TARGETS == set(theirs.targets)
    assert set(ours.forcerun) == set(theirs.forcerun)
    assert set(ours.extra_targets) == {*theirs.forcerun, *theirs.until, *theirs.prioritize}
    assert (ours.is_dry_run, ours.forces_all, ours.forces_targets) == (theirs.dryrun, theirs.forceall, theirs.force)
    assert ours.allowed_rules == set(theirs.allowed_rules or ())
    assert ours.uses_conda == (theirs.use_conda or "conda" in names(theirs.software_deployment_method))
    assert (ours.uses_cluster, ours.has_configfile) == (theirs.executor == "slurm", bool(theirs.configfile))
    if "--rerun-triggers" in arguments:
        assert ours.rerun_triggers == names(theirs.rerun_triggers)


def test_every_flag_is_snakemakes_and_none_of_its_others_is_taken_for_an_abbreviation():
    ours, theirs = set(_parser()._option_string_actions), set(THEIR_PARSER._option_string_actions)
    assert ours <= theirs
    assert [flag for flag in theirs - ours if flag.startswith("--") and any(own.startswith(flag) for own in ours)] == []
    assert {flag for flag in theirs - ours if len(flag) == 2} == {"-h", "-v"}


@pytest.mark.parametrize("place", ["path", "name", "variable"])
def test_a_profile_gives_what_the_command_line_does_not(tmp_path, monkeypatch, place):
    (folder := tmp_path / "snakemake/site").mkdir(parents=True)
    (folder / "config.v8+.yaml").write_text("executor: slurm\nsdm: conda\nrerun-triggers: [mtime, code]\n")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "site" if place == "variable" else "")
    profile = {"path": ["--profile", str(folder)], "name": ["--profile=site"], "variable": []}[place]
    read = CommandLine.parse(profile)
    assert (read.uses_cluster, read.uses_conda, read.rerun_triggers) == (True, True, {"mtime", "code"})
    assert CommandLine.parse([*profile, "--rerun-triggers", "params"]).rerun_triggers == {"params"}


@pytest.mark.parametrize("name", ["laptop", "slurm"])
def test_the_default_profile_leaves_the_shipped_ones_their_resources(name):
    arguments = ["-s", str(ROOT / "Snakefile"), "--profile", str(ROOT / "workflow/profiles" / name)]
    theirs = parse_args(arguments)[1]
    assert (theirs.logger, theirs.resources["downloads"].value) == (["magnetrawl"], 1)
    assert CommandLine.parse(arguments).uses_cluster == (name == "slurm")
