"""Read the options of Snakemake's command line and profiles that affect the plan of a run.

Snakemake documents its options, but no way for a workflow to read them. A test compares this parser with Snakemake's.

The plan is the set of jobs that the run will execute. A profile is a YAML file of default options, and a target is a
rule or a file that the user asks for.
"""

import argparse
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import platformdirs
import yaml

_SWITCHES = {
    "dry_run": ("--dry-run", "--dryrun", "-n"),
    "force": ("--force", "-f"),
    "forceall": ("--forceall", "-F"),
    "use_conda": ("--use-conda",),
    # Short options may be joined, as in -pn, so the parser must know all of them.
    "other_switch": ("-t", "-k", "-p", "-a"),
    # With any of these options, Snakemake lists rules or jobs itself.
    "lists": ("--verbose", "--list-rules", "--list", "-l", "--li", "--summary", "-S", "--detailed-summary", "-D"),
}
_WITH_ONE_VALUE = {
    "executor": ("--executor", "-e"),
    "workflow_profile": ("--workflow-profile",),
    # A value such as `all` must not be taken for a target.
    "other_value": ("--cores", "-c", "--jobs", "-j", "--local-cores", "--directory", "-d", "-s", "-w", "-T"),
}
_WITH_VALUES = {
    "configfiles": ("--configfile", "--configfiles"),
    "config": ("--config", "-C"),
    "forcerun": ("--forcerun", "-R"),
    "until": ("--until", "-U"),
    "prioritize": ("--prioritize", "-P"),
    "allowed_rules": ("--allowed-rules",),
    "rerun_triggers": ("--rerun-triggers",),
    "deployment": ("--software-deployment-method", "--deployment-method", "--deployment", "--sdm"),
    "quiet": ("--quiet", "-q"),
    "target_jobs": ("--target-jobs",),
    "omit_from": ("--omit-from", "-O"),
    "graph": ("--dag", "--rulegraph", "--filegraph"),
    "other_values": ("--cache",),
}
_ON_THIS_MACHINE = (None, "local", "dryrun", "touch")
"""The values of `--executor` that use no cluster."""


def _parser() -> argparse.ArgumentParser:
    """Build a parser for the options of Snakemake that matter to the plan."""
    parser = argparse.ArgumentParser(add_help=False)
    for name, flags in _SWITCHES.items():
        parser.add_argument(*flags, dest=name, action="store_true")
    for name, flags in _WITH_ONE_VALUE.items():
        parser.add_argument(*flags, dest=name)
    for name, flags in _WITH_VALUES.items():
        parser.add_argument(*flags, dest=name, nargs="*")
    parser.add_argument("--profile", dest="profiles", action="append")
    return parser


def _profile_file(profile: str) -> Path | None:
    """Return the config file of a Snakemake profile, looking where Snakemake does, or None if there is none."""
    folders = Path(), platformdirs.user_config_path("snakemake"), platformdirs.site_config_path("snakemake")
    for candidate in (folder / profile for folder in (*folders, Path("profiles"))):
        if candidate.is_file():
            return candidate
        names = [
            path for path in candidate.glob("*.yaml") if re.fullmatch(r"(profile|config)(\.v\d\+)?\.yaml", path.name)
        ]
        if names:
            # A file for a newer Snakemake, such as `config.v8+.yaml`, takes precedence over `config.yaml`.
            return max(names, key=lambda path: path.suffixes[:-1])
    return None


def _profile_options(profiles: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each option known here that these profiles set."""
    for path in filter(None, map(_profile_file, profiles)):
        for key, value in yaml.safe_load(path.read_text("utf-8")).items():
            for name, flags in (_SWITCHES | _WITH_ONE_VALUE | _WITH_VALUES).items():
                if f"--{key}" not in flags or value is None:
                    continue
                if name in _WITH_VALUES and isinstance(value, dict):
                    yield name, list(value)
                elif name in _WITH_VALUES and not isinstance(value, list):
                    yield name, [str(value)]
                else:
                    yield name, value


@dataclass(frozen=True)
class CommandLine:
    """The options that the user gave Snakemake, on the command line or in a profile."""

    words: tuple[str, ...] = ()
    """The arguments that belong to no option known here. They include the targets."""
    extra_targets: tuple[str, ...] = ()
    """The values of `--forcerun`, `--until` and `--prioritize`, which Snakemake also treats as targets."""
    forcerun: tuple[str, ...] = ()
    """The rules and files that `--forcerun` names, whose jobs run even if they are up to date."""
    forces_targets: bool = False
    forces_all: bool = False
    allowed_rules: frozenset[str] = frozenset()
    rerun_triggers: frozenset[str] = frozenset({"params", "input"})
    """The kinds of change that make a job run again. The default means changed settings and changed inputs."""
    is_dry_run: bool = False
    needs_dag: bool = False
    """Whether an option needs Snakemake's own graph of jobs (DAG), as `--dag` and `--summary` do."""
    is_quiet: bool = False
    is_cluster_job: bool = False
    """Whether this process is one job of a run, which Snakemake has started on a node of a cluster."""
    uses_cluster: bool = False
    uses_conda: bool = False
    has_configfile: bool = False
    config_keys: frozenset[str] = frozenset()
    """The config keys that `--config` sets."""

    @classmethod
    def parse(cls, arguments: Sequence[str]) -> Self:
        """Read Snakemake's arguments, without the name of the program."""
        parser = _parser()
        # The first pass finds the profiles. Their options become the defaults of the second pass.
        given = parser.parse_known_args(arguments)[0]
        # Snakemake passes `--target-jobs` only to a cluster's job, in which it reads no profile.
        if not given.target_jobs:
            profiles = given.profiles or [os.environ.get("SNAKEMAKE_PROFILE")]
            chosen = [name for name in (*profiles, given.workflow_profile) if name not in (None, "", "none")]
            parser.set_defaults(**dict(_profile_options(chosen)))
        given, words = parser.parse_known_args(arguments)
        forcerun = tuple(given.forcerun or ())
        triggers = given.rerun_triggers or cls.rerun_triggers
        return cls(
            words=tuple(word for word in words if not word.startswith("-")),
            extra_targets=(*forcerun, *(given.until or ()), *(given.prioritize or ())),
            forcerun=forcerun,
            forces_targets=given.force,
            forces_all=given.forceall,
            allowed_rules=frozenset(given.allowed_rules or ()),
            rerun_triggers=frozenset(kind.replace("_", "-") for kind in triggers),
            is_dry_run=given.dry_run or given.executor == "dryrun",
            needs_dag=bool(given.lists or given.until or given.omit_from or given.graph is not None),
            # An empty list is `--quiet` without a value.
            is_quiet=given.quiet == [] or bool({"all", "progress"} & set(given.quiet or ())),
            is_cluster_job=bool(given.target_jobs),
            uses_cluster=given.executor not in _ON_THIS_MACHINE,
            uses_conda=given.use_conda or "conda" in (given.deployment or ()),
            has_configfile=bool(given.configfiles),
            config_keys=frozenset(assignment.partition("=")[0] for assignment in given.config or ()),
        )
