"""Find missing docstrings without importing anything: `python -m tests.support.docstrings FOLDER…` lists them."""

import ast
import re
import sys
from itertools import pairwise
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[2] / "src/magnetrawl"
FUNCTIONS = ast.FunctionDef, ast.AsyncFunctionDef


def exported_names(package):
    """Map each name in a package's `__init__.pyi` to the file that defines it."""
    files = {}
    for line in ast.parse((package / "__init__.pyi").read_text()).body:
        source = package / line.module
        inner = exported_names(source) if source.is_dir() else {}
        for alias in line.names:
            files[alias.name] = inner.get(alias.name, source.with_suffix(".py"))
    return files


def definitions(body, prefix=""):
    """Yield each function, class and method with its dotted name. Nested functions and dunder methods are left out."""
    for node in body:
        if isinstance(node, (*FUNCTIONS, ast.ClassDef)) and not node.name.startswith("__"):
            if not any(ast.unparse(each).endswith(("overload", ".setter")) for each in node.decorator_list):
                yield prefix + node.name, node
            if isinstance(node, ast.ClassDef):
                yield from definitions(node.body, f"{prefix}{node.name}.")


def documented_constants(tree):
    documented = (node for node, after in pairwise(tree.body) if isinstance(after, ast.Expr))
    assigned = (node for node in documented if isinstance(node, ast.Assign | ast.AnnAssign))
    names = (each for node in assigned for each in ast.walk(node) if isinstance(each, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def section(docstring, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+$|\Z)", docstring)
    return found[1] if found else ""


def missing_sections(node):
    """Yield what a NumPy-style docstring lacks, or has wrong, about a function's or a class's arguments and result."""
    docstring = ast.get_docstring(node) or ""
    if isinstance(node, ast.ClassDef):
        function = next((each for each in node.body if getattr(each, "name", "") == "__init__"), None)
        if function is None:
            return
    else:
        function = node
    arguments = {each.arg for each in ast.walk(function.args) if isinstance(each, ast.arg)} - {"self", "cls"}
    headings = re.findall(r"(?m)^[^\s:][^:\n]*", section(docstring, "Parameters"))
    described = set(re.findall(r"\w+", " ".join(headings)))
    if arguments != described:
        yield f"Parameters differs from the signature in {', '.join(sorted(arguments ^ described))}"
    returns_something = function.returns is not None and ast.unparse(function.returns) not in ("None", "NoReturn")
    if returns_something and not (section(docstring, "Returns") or section(docstring, "Yields")):
        yield "no Returns or Yields"


def problems(package):
    """Yield what is missing from the docstrings of one of magnetrawl's top-level packages."""
    exported = exported_names(package)
    for path in sorted(package.rglob("*.py")):
        tree, place = ast.parse(path.read_text()), path.relative_to(PACKAGE)
        if not ast.get_docstring(tree):
            yield f"{place}: no docstring"
        for name, node in definitions(tree.body):
            if not ast.get_docstring(node):
                yield f"{place}: {name}: no docstring"
            elif exported.get(name) == path:
                yield from (f"{place}: {name}: {problem}" for problem in missing_sections(node))


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        print(*problems(Path(folder).resolve()), sep="\n")
