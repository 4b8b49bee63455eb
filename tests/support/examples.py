"""List the functions, classes and methods that the manual documents, and run the examples in their docstrings."""

import doctest
import inspect

import magnetrawl as mt
from magnetrawl.config import parse_config
from magnetrawl.tables import read_table


def public_members(cls):
    """Map each public name that a class defines, or inherits from a class of magnetrawl's, to its definition."""
    bases = [base for base in reversed(cls.__mro__) if base.__module__.startswith("magnetrawl.")]
    members = {name: member for base in bases for name, member in vars(base).items()}
    return {name: member for name, member in members.items() if not name.startswith("_") or name == "__call__"}


def documented_callables():
    """Map the name of each public function, class and method, such as `Burst.fit`, to that object."""
    found = {name: getattr(mt, name) for name in mt.__all__ if callable(getattr(mt, name))}
    methods = {
        f"{owner}.{name}": member
        for owner, cls in found.items()
        if inspect.isclass(cls)
        for name, member in public_members(cls).items()
        if inspect.isfunction(member)
    }
    return found | methods | {"parse_config": parse_config, "read_table": read_table}


def run_examples(name):
    """Run one docstring's examples in an empty namespace, as a user who pastes them would. Print any failure."""
    docstring = inspect.cleandoc(documented_callables()[name].__doc__)
    examples = doctest.DocTestParser().get_doctest(docstring, {}, name, None, None)
    return doctest.DocTestRunner(verbose=False).run(examples)
