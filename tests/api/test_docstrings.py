"""The docstrings from which the manual's API pages are made. tests/workflow/test_workflow.py runs their examples."""

import ast
import dataclasses
import inspect
import re
import textwrap
from functools import cached_property
from graphlib import TopologicalSorter

import pytest

from tests.support.docstrings import PACKAGE, documented_constants, missing_sections, section
from tests.support.examples import documented_callables, public_members

CALLABLES = documented_callables()


def definition(thing):
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


@pytest.mark.parametrize("name", CALLABLES)
def test_arguments_and_results_are_described_and_the_example_stands_alone(name):
    node = definition(CALLABLES[name])
    assert list(missing_sections(node)) == []
    assert section(ast.get_docstring(node), "Examples").startswith(">>> import magnetrawl as mt\n")


@pytest.mark.parametrize("cls", [each for each in CALLABLES.values() if dataclasses.is_dataclass(each)])
def test_every_public_field_and_property_has_a_docstring(cls):
    bases = filter(dataclasses.is_dataclass, cls.__mro__)
    described = set().union(*(documented_constants(definition(base)) for base in bases))
    fields = {field.name for field in dataclasses.fields(cls) if not field.name.startswith("_")}
    assert fields - described == set()
    properties = {name: each for name, each in public_members(cls).items() if type(each) in (property, cached_property)}
    assert [name for name, each in properties.items() if not each.__doc__] == []


def test_the_imports_within_api_form_no_cycle():
    """Imports in functions and under TYPE_CHECKING count too. A subpackage stands for all of its modules."""
    graph = {}
    for path in PACKAGE.glob("api/*/_[a-z]*.py"):
        subpackage, module = path.parent.name, f"{path.parent.name}.{path.stem}"
        graph.setdefault(subpackage, set()).add(module)
        graph[module] = set(re.findall(r"from magnetrawl\.api\.([\w.]+) import", path.read_text()))
    assert len(graph) > 30
    TopologicalSorter(graph).prepare()
