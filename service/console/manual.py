"""The manual as pages, for a rig computer without internet.

A page's address is its path in the repository, so the links and pictures in the Markdown work as they are written.
"""

import posixpath
import re
from collections import Counter
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

if TYPE_CHECKING:
    from markdown_it.token import Token

FRONT_PAGE = "README.md"
_IN_WHEEL = Path(__file__).parents[1] / "manual"
_ROOT = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2]
_PATTERNS = (FRONT_PAGE, "docs/*.md", "docs/images/*.png", "docs/images/*.svg", "docs/examples/*.py")


@cache
def files() -> dict[str, Path]:
    """All that may be served. A client's path is only ever a key of this."""
    return {path.relative_to(_ROOT).as_posix(): path for pattern in _PATTERNS for path in _ROOT.glob(pattern)}


def anchor(heading: str) -> str:
    """As GitHub makes it, so that one link works there and here.

    >>> anchor("Whirl, stress and `what-if`")
    'whirl-stress-and-what-if'
    """
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


@cache
def page(name: str) -> str:
    from jinja2 import Environment, PackageLoader
    from markdown_it import MarkdownIt

    markdown = MarkdownIt("commonmark").enable("table")
    # The only markup in the manual is comments for its tests.
    tokens = [each for each in markdown.parse(_text(name)) if each.type != "html_block"]
    sections = _add_anchors(tokens)
    for token in tokens:
        _unlink_what_is_not_served(token.children or [], posixpath.dirname(name))
    environment = Environment(loader=PackageLoader("service.console"), autoescape=True, trim_blocks=True)
    return environment.get_template("manual.html").render(
        name=name,
        titles=_titles(),
        sections=sections,
        up="../" * name.count("/"),
        body=markdown.renderer.render(tokens, markdown.options, {}),
    )


def _text(name: str) -> str:
    return files()[name].read_text(encoding="utf-8")


@cache
def _titles() -> dict[str, str]:
    """Of every page, in the order of the front page's table."""
    listed = re.findall(r"\((docs/[\w-]+\.md)\)", _text(FRONT_PAGE).rpartition("\n## Manual")[2])
    names = (name for name in (FRONT_PAGE, *listed, *sorted(files())) if name.endswith(".md") and name in files())
    return {name: _text(name).partition("\n")[0].lstrip("# ") for name in names}


def _add_anchors(tokens: list["Token"]) -> dict[str, str]:
    """Returns the titles of the main sections, by anchor."""
    sections, seen = {}, Counter[str]()
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            title = "".join(part.content for part in inline.children or [])
            plain = anchor(title)
            opening.attrSet("id", own := f"{plain}-{seen[plain]}" if seen[plain] else plain)
            seen[plain] += 1
            if opening.tag == "h2":
                sections[own] = title
    return sections


def _unlink_what_is_not_served(inline: list["Token"], folder: str) -> None:
    """A link to another file of the repository keeps its words."""
    for token in inline:
        if token.type == "link_open":
            target = urlsplit(str(token.attrGet("href")))
            if target.path and not target.scheme and posixpath.normpath(f"./{folder}/{target.path}") not in files():
                del token.attrs["href"]
