"""The manual's pages, as their blocks, tables, links and spans of code."""

import functools
import re
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

ROOT = Path(__file__).parents[2]
PATHS = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


class Block(NamedTuple):
    language: str
    text: str
    saved_as: str | None  # the file that the paragraph before it tells the reader to put it in


@functools.cache
def tree(page):
    return SyntaxTreeNode(MarkdownIt().enable("table").parse(PATHS[page].read_text()))


def nodes(node, *kinds):
    return [each for each in node.walk() if each.type in kinds]


def plain(node):
    return "".join(each.content for each in nodes(node, "text", "code_inline"))


def spans(node):
    return [each.content for each in nodes(node, "code_inline")]


def anchor(heading):
    return re.sub(r"[^\w -]", "", plain(heading).lower()).replace(" ", "-")


def blocks(page):
    for fence in nodes(tree(page), "fence"):
        lead = "".join(each.content for each in nodes(fence.previous_sibling, "inline"))
        saved = re.findall(r"(?i)\b(?:save|add)\b[^.]*?\b(?:as|to)\s`(\w+\.(?:toml|py))`", lead)
        yield Block(fence.info, fence.content, saved[-1] if saved else None)


def tables(place):
    """Those under one heading, such as `messages.md#a-beam`. Each is a list of rows of cells."""
    page, _, wanted = place.partition("#")
    found, heading = [], None
    for node in tree(page).children:
        if node.type == "heading":
            heading = anchor(node)
        elif node.type == "table" and heading == wanted:
            found.append([row.children for row in nodes(node, "tr")[1:]])
    assert found, f"{place} has no table"
    return found
