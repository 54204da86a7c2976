"""Renders the README and docs/ as pages for a browser: python qgis_plugin/build_manual.py FOLDER

The pages need no network. A link that leads nowhere stops the build.
"""

from __future__ import annotations

import argparse
import html
import posixpath
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name
from pygments.util import ClassNotFound

ROOT = Path(__file__).resolve().parent.parent
_README, _STYLE = "README.md", "manual.css"
_LINKS = {"link_open": "href", "image": "src"}
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="stylesheet" href="{style}">
<nav>{contents}</nav>
<main>{body}</main>
</html>
"""


def _coloured(code: str, language: str, _: str) -> str:
    try:
        return highlight(code, get_lexer_by_name(language), HtmlFormatter(nowrap=True))
    except ClassNotFound:
        return ""  # the renderer then escapes it


_MARKDOWN = MarkdownIt("commonmark", {"html": False, "highlight": _coloured}).enable("table")


class Page:
    """`name` is its path from the root of the checkout."""

    def __init__(self, root: Path, name: str) -> None:
        self.name = name
        self.tokens = _MARKDOWN.parse(re.sub(r"(?ms)^<!--.*?-->", "", (root / name).read_text("utf-8")))
        self.anchors: list[str] = []
        titles = []
        for opening, inline in zip(self.tokens, self.tokens[1:]):
            if opening.type == "heading_open":
                titles.append("".join(part.content for part in inline.children or []))
                opening.attrSet("id", self._new_anchor(titles[-1]))
        self.title = titles[0] if titles else name

    def links(self) -> Iterator[tuple[Token, str, str]]:
        """Each link or picture that stays in the checkout, with its file and its anchor."""
        for part in (part for token in self.tokens for part in token.children or []):
            if part.type in _LINKS and not (address := urlsplit(str(part.attrs[_LINKS[part.type]]))).scheme:
                beside = posixpath.join(posixpath.dirname(self.name), unquote(address.path))
                yield part, posixpath.normpath(beside) if address.path else self.name, address.fragment

    def way_to(self, name: str) -> str:
        return posixpath.relpath(_rendered(name), posixpath.dirname(self.name) or ".")

    def _new_anchor(self, title: str) -> str:
        """As GitHub spells it, for which the links are written."""
        stem = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
        spellings = [stem, *(f"{stem}-{number}" for number in range(1, len(self.anchors) + 1))]
        self.anchors.append(next(each for each in spellings if each not in self.anchors))
        return self.anchors[-1]


def write_manual(folder: Path, root: Path = ROOT) -> None:
    names = [_README, *sorted(path.relative_to(root).as_posix() for path in root.glob("docs/**/*.md"))]
    pages = {name: Page(root, name) for name in names}
    listed = [name for _, name, _ in pages[_README].links() if name in pages]
    in_table = list(dict.fromkeys(listed[::-1]))[::-1]  # the README ends with its table of the pages
    order = [pages[name] for name in dict.fromkeys([_README, *in_table, *names])]
    for page in order:
        for token, name, anchor in list(page.links()):
            if not (root / name).is_file() or (
                anchor and name in pages and unquote(anchor) not in pages[name].anchors
            ):
                sys.exit(f"{page.name} links to {name}#{anchor}, which does not exist.")
            if name not in pages:
                shutil.copyfile(root / name, _place(folder, name))
            token.attrSet(_LINKS[token.type], page.way_to(name) + (anchor and f"#{anchor}"))
        _place(folder, page.name).write_text(_html(page, order), "utf-8")
    colours = HtmlFormatter(style="friendly").get_style_defs("pre code")
    (folder / _STYLE).write_text(f"{colours}\n{Path(__file__).with_name(_STYLE).read_text('utf-8')}", "utf-8")


def _html(page: Page, order: Sequence[Page]) -> str:
    contents = []
    for each in order:
        mark = " aria-current=page" if each is page else ""
        contents.append(f'<a href="{page.way_to(each.name)}"{mark}>{html.escape(each.title)}</a>')
    return _PAGE.format(
        title=html.escape(page.title if page.name == _README else f"{page.title} · gisrisk"),
        style=page.way_to(_STYLE),
        contents="\n".join(contents),
        body=_MARKDOWN.renderer.render(page.tokens, _MARKDOWN.options, {}),
    )


def _rendered(name: str) -> str:
    """A browser would offer to download a text file whose suffix it does not know."""
    stem, suffix = posixpath.splitext(name)
    if suffix == ".md":
        return "index.html" if name == _README else f"{stem}.html"
    return name if suffix in (".png", ".svg", ".jpg", ".gif", ".pdf", ".css") else f"{name}.txt"


def _place(folder: Path, name: str) -> Path:
    path = folder / _rendered(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Render the manual as HTML.")
    parser.add_argument("folder", type=Path)
    write_manual(parser.parse_args().folder)
