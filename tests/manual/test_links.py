"""Whatever the manual points to exists."""

import re

import pytest

from support.manual import PATHS, ROOT, anchor, nodes, spans, tree

FOLDERS = ("bench", "daemon", "docs", "hw_profiles", "kernels", "systemd", "tests")
SOURCES = [
    f"/{path.relative_to(ROOT)}{'/' * path.is_dir()}"
    for folder in FOLDERS
    for path in [ROOT / folder, *(ROOT / folder).rglob("*")]
]


def targets(page):
    for node in nodes(tree(page), "link", "image"):
        target = node.attrs.get("href") or node.attrs["src"]
        if "://" not in target:
            name, _, heading = target.partition("#")
            yield (PATHS[page].parent / name).resolve() if name else PATHS[page], heading


@pytest.mark.parametrize("page", PATHS)
def test_links_lead_somewhere(page):
    for path, heading in targets(page):
        assert path.exists()
        if heading:
            assert heading in map(anchor, nodes(tree(path.name), "heading")), path.name


@pytest.mark.parametrize("page", PATHS)
def test_the_files_that_it_names_exist(page):
    named = re.findall(
        rf"(?<![\w/.])(?:{'|'.join(FOLDERS)})/[\w/@.-]*[\w/]", PATHS[page].read_text()
    )
    if page == "packet.md":  # it names most files by their last parts
        named += [span for span in spans(tree(page)) if span.endswith((".py", "/"))]
    ends = tuple(f"/{name}" for name in named)
    assert [end for end in ends if not any(path.endswith(end) for path in SOURCES)] == []


def test_the_readme_leads_to_every_page():
    assert {path for path, _ in targets("README.md")} >= set(ROOT.glob("docs/*.md"))
