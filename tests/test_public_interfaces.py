"""What import-linter cannot see: the workflow's scripts and rules, and the names that each package exports."""

import ast
import re
import subprocess
import sys
from importlib import import_module

import pytest

from magnetrawl.tables import Table
from tests.support.docstrings import definitions, documented_constants, exported_names, problems
from tests.support.workflow import ROOT

PACKAGES = sorted(stub.parent for stub in ROOT.glob("src/magnetrawl/*/__init__.pyi"))


def test_the_workflow_imports_only_exported_names():
    files = [*ROOT.glob("workflow/scripts/*.py"), *ROOT.glob("workflow/rules/*.smk")]
    imports = [line for path in files for line in re.findall(r"(?:from|import) magnetrawl.*", path.read_text())]
    assert len(imports) > 100
    assert [line for line in imports if re.search(r"[ .]_|magnetrawl\.\w+\.", line)] == []


@pytest.mark.parametrize("folder", PACKAGES, ids=lambda folder: folder.name)
def test_every_exported_name_exists_and_is_explained(folder):
    package, unexplained = import_module(f"magnetrawl.{folder.name}"), []
    for name, path in exported_names(folder).items():
        tree = ast.parse(path.read_text())
        # A table describes itself, and the next test is for functions and classes.
        if not isinstance(getattr(package, name), Table) and name not in dict(definitions(tree.body)):
            unexplained += {name} - documented_constants(tree)
    assert unexplained == []


@pytest.mark.parametrize("folder", PACKAGES, ids=lambda folder: folder.name)
def test_every_function_has_a_docstring_and_exported_ones_describe_their_arguments(folder):
    assert list(problems(folder)) == []


def test_importing_the_package_loads_nothing_heavy():
    code = (
        "import sys, magnetrawl; print(sorted({'numpy', 'jax', 'pandas', 'astropy', 'snakemake'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
