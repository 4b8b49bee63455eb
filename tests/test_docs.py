import re

import pytest
import yaml

import magnetrawl
from magnetrawl.config import Config
from tests.support.workflow import ROOT

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.+)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_configs_are_valid(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    for example in re.findall(r"(?s)```yaml\n(.*?)```", page.read_text()):
        assert Config.model_validate(yaml.safe_load(example)).results


def test_the_architecture_names_every_rule_and_package():
    rules = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    names = [
        *re.findall(r"(?m)^(?:use rule \w+ as|rule) (\w+)", rules),
        *(path.parent.name for path in ROOT.glob("src/*/*/__init__.py")),
    ]
    text = (ROOT / "docs/architecture.md").read_text()
    assert [name for name in names if f"`{name}`" not in text] == []


def test_each_equation_is_where_the_manual_says():
    places = re.findall(r"\| `(\w+)` \| `(\S+\.py)` \|", (ROOT / "docs/method/equations.md").read_text())
    assert len(places) > 10
    for name, path in places:
        assert re.search(rf"(def|class) {name}\b", (ROOT / "src/magnetrawl" / path).read_text()), name


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == magnetrawl.__version__


def test_the_manual_lists_every_public_name():
    text = (ROOT / "docs/api.md").read_text()
    assert [name for name in magnetrawl.__all__ if not re.search(rf"`(magnetrawl\.)?{name}\b", text)] == []


def test_every_public_function_and_class_has_a_page_made_from_its_docstring():
    pages = "".join(path.read_text() for path in ROOT.glob("docs/python/*.rst"))
    documented = set(re.findall(r"\.\. auto\w+:: magnetrawl\.(\w+)", pages))
    assert set(magnetrawl.__all__) - documented == {"__version__"}


def test_the_manual_lists_every_target():
    targets = re.findall(r"(?m)^rule (\w+)", (ROOT / "Snakefile").read_text())
    text = (ROOT / "docs/reference/commands.md").read_text().split("### Targets")[1].split("\n### ")[0]
    assert sorted(re.findall(r"(?m)^\| `(\w+)`", text)) == sorted(targets)
