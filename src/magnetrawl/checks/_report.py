"""Format the findings of the checks as text that can be pasted into a bug report."""

import platform
import re
import textwrap
from collections.abc import Sequence

from magnetrawl.checks._running import Finding, Status
from magnetrawl.provenance import __version__, package_versions
from magnetrawl.timing import now

_WIDTH = 120


def heading() -> str:
    """Describe the software and the machine, for the top of the output.

    Returns
    -------
    str
        The versions of magnetrawl, Python and the main packages, with the platform and the current time.
    """
    packages = package_versions()
    python = packages.pop("python")
    del packages["magnetrawl"]
    listed = " ".join(f"{name}=={version}" for name, version in packages.items())
    first_line = f"magnetrawl {__version__}, Python {python}, {platform.platform()}, {now():%F %H:%M} UTC"
    return f"{first_line}\n{textwrap.fill(listed, _WIDTH, break_on_hyphens=False)}\n"


def _without_secrets(text: str) -> str:
    """Mask the user name, the password and the query string of any URL, since the query may contain a token.

    An error message may quote only part of a URL, so any word that ends in @ is masked too.
    """
    text = re.sub(r"://[^/@]*@", "://***@", text)
    text = re.sub(r"(\w+://)?\S+@", r"\1***@", text)
    return re.sub(r"\?\S*[^\s:]", "?***", text)


def report_lines(findings: Sequence[Finding]) -> list[str]:
    """Format the findings, with any credentials in URLs masked.

    Parameters
    ----------
    findings
        The results of the checks. There must be at least one.

    Returns
    -------
    list
        A line for each finding with its advice, then an empty line and a line that counts the failures.
    """
    width = max(len(finding.subject) for finding in findings)
    lines = []
    for finding in findings:
        text = _without_secrets(" ".join(finding.text.split()))
        if finding.advice:
            text = f"{text.rstrip('.')}. {finding.advice}."
        lines.append(f"{finding.status.value:<5}  {finding.subject:<{width}}  {text}")
    n_failed = sum(finding.status is Status.FAILED for finding in findings)
    return [*lines, "", f"{n_failed or 'None'} of the {len(findings)} checks failed."]
