"""The findings as text that can be pasted into a bug report."""

import platform
import re
import textwrap
from collections.abc import Sequence

from magnetrawl.checks._running import Finding, Status
from magnetrawl.provenance import __version__, package_versions
from magnetrawl.timing import now

_WIDTH = 120


def heading() -> str:
    """The versions and the platform."""
    packages = package_versions()
    python = packages.pop("python")
    del packages["magnetrawl"]
    listed = " ".join(f"{name}=={version}" for name, version in packages.items())
    first_line = f"magnetrawl {__version__}, Python {python}, {platform.platform()}, {now():%F %H:%M} UTC"
    return f"{first_line}\n{textwrap.fill(listed, _WIDTH, break_on_hyphens=False)}\n"


def _without_secrets(text: str) -> str:
    """A URL may hold a password before its host, or a token in its query. An error may quote only a piece of it."""
    text = re.sub(r"://[^/@]*@", "://***@", text)
    text = re.sub(r"(\w+://)?\S+@", r"\1***@", text)
    return re.sub(r"\?\S*[^\s:]", "?***", text)


def report_lines(findings: Sequence[Finding]) -> list[str]:
    """A line for each finding, with what to do about it, and a last one that counts the faults."""
    width = max(len(finding.subject) for finding in findings)
    lines = []
    for finding in findings:
        text = _without_secrets(" ".join(finding.text.split()))
        if finding.advice:
            text = f"{text.rstrip('.')}. {finding.advice}."
        lines.append(f"{finding.status.value:<5}  {finding.subject:<{width}}  {text}")
    faults = sum(finding.status is Status.FAILED for finding in findings)
    counted = {0: "No faults", 1: "1 fault"}.get(faults, f"{faults} faults")
    return [*lines, "", f"{counted} in {len(findings)} checks."]
