import re

import pytest
import yaml

from magnetrawl.config._model import Config
from tests.support.workflow import ROOT

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]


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
