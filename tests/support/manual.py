"""Follow a page of the manual as its reader would, in a folder, and compare what is printed with what the page shows.

A block is saved as a file if the sentence before it has the form "Save … as `name`:". The commands of a `console` block
are run in bash, and a `pycon` block is run as a doctest. Other blocks, such as the `sh` commands that need the real
archive, are left alone. In the output that a page shows, `...` stands for any text. The output of commands is compared
without its numbers, because times and the last digits of a search differ between machines. Each command has a shell of
its own, so a `cd` or a variable lasts for that command only.
"""

import doctest
import os
import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

from tests.support.workflow import ROOT

BLOCK = re.compile(r"(?ms)(?:[Ss]ave [^`:]*\bas\s`(?P<file>[^`]+)`:\n\n)?^```(?P<language>\w*)\n(?P<text>.*?)^```")
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def without_numbers(text):
    """Replace each number in a text with 0."""
    return re.sub(r"[-+−]?\d+([.,:]\d+)*(e[-+]?\d+)?", "0", text)


def run_commands(text, folder):
    """Run each command of a `console` block, and require that it succeeds and prints what the block shows."""
    assert text.startswith("$ "), f"a console block should begin with a command:\n{text}"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, shown in re.findall(r"(?m)^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", text):
        finished = subprocess.run(
            ["bash", "-e", "-o", "pipefail", "-c", command],
            cwd=folder,
            env=os.environ | {"PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        message = f"$ {command}\n{finished.stdout}"
        assert finished.returncode == 0, message
        assert doctest.OutputChecker().check_output(without_numbers(shown), without_numbers(finished.stdout), FLAGS), (
            message
        )


def run_python(text, folder, variables, page):
    """Run a `pycon` block as a doctest, with the variables that earlier blocks have left."""
    examples, report = doctest.DocTestParser().get_doctest(text, variables, page, page, 0), []
    with chdir(folder):
        outcome = doctest.DocTestRunner(optionflags=FLAGS).run(examples, out=report.append, clear_globs=False)
    assert not outcome.failed, "".join(report)
    variables.update(examples.globs)


def follow(page, folder):
    """Do all that a page under docs/ says, in order. Return the variables that its Python examples leave."""
    text, variables, blocks_run = (ROOT / "docs" / page).read_text("utf-8"), {}, 0
    for block in BLOCK.finditer(text):
        if block["file"]:
            (folder / block["file"]).write_text(block["text"], "utf-8")
        elif block["language"] == "console":
            run_commands(block["text"], folder)
            blocks_run += 1
        elif block["language"] == "pycon":
            run_python(block["text"], folder, variables, page)
            blocks_run += 1
    assert blocks_run, f"{page} has no commands"
    assert blocks_run == len(re.findall("```(?:console|pycon)", text)), f"{page} has an indented or unclosed block"
    return variables
