"""Checks that every link in the built manual, the README and CONTRIBUTING.md leads somewhere, and that no page is lost.

Links to other sites are not followed.
"""

import re
import sys
from collections.abc import Iterator
from functools import cache
from html import unescape
from pathlib import Path
from urllib.parse import unquote, urlsplit

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"


@cache
def anchors(page: Path) -> set[str]:
    return set(re.findall(r'\bid="([^"]*)"', page.read_text(encoding="utf-8")))


def broken(links: list[str], page: Path, book: Path) -> Iterator[str]:
    for link in links:
        parts = urlsplit(unescape(link))
        target = (page.parent / unquote(parts.path)).resolve() if parts.path else page
        if target.is_relative_to(DOCS) and target.suffix == ".md":
            target = book / target.relative_to(DOCS).with_suffix(".html")
        has_anchor = target.suffix != ".html" or not parts.fragment
        has_anchor = has_anchor or (target.exists() and unquote(parts.fragment) in anchors(target))
        leaves_book = page.is_relative_to(book) and not target.is_relative_to(book)
        if not parts.scheme and (leaves_book or not target.exists() or not has_anchor):
            yield f"{page}: {link} leads nowhere"


def faults(book: Path) -> Iterator[str]:
    for source in sorted(set(DOCS.rglob("*.md")) - {DOCS / "SUMMARY.md"}):
        page = book / source.relative_to(DOCS).with_suffix(".html")
        if not page.exists():
            yield f"{source} is not in SUMMARY.md"
            continue
        body = page.read_text(encoding="utf-8").partition("<main>")[2].partition("</main>")[0]
        if not body or "{{#include" in body:
            yield f"{page} was not rendered whole"
        yield from broken(re.findall(r'\b(?:href|src)="([^"]*)"', body), page, book)
    for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md"):
        yield from broken(re.findall(r"\]\(([^)\s]+)\)", page.read_text(encoding="utf-8")), page, book)


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]).resolve())) or None)
