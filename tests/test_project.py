import re

from tools.generate_docs import DOCS, generated

ROOT = DOCS.parent


def test_generated_docs_are_current():
    assert [name for name, text in generated().items() if (DOCS / name).read_text() != text] == []


def test_every_link_in_the_docs_leads_somewhere():
    for page in (ROOT / "README.md", *DOCS.glob("*.md")):
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
