"""Writing a table of figures into the manual, so that each figure stands in one place.

A page marks the place of a table with two lines, ``<!-- table: NAME -->`` and ``<!-- end -->``.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---"] * len(header)
    lines = ["| " + " | ".join(map(str, cells)) + " |" for cells in [header, rule, *rows]]
    return "\n".join(lines)


def write_table(name: str, markdown: str) -> Path:
    """Print ``markdown``, put it between the markers of that name, and return the page that holds them."""
    print(markdown, flush=True)
    opening = f"<!-- table: {name} -->"
    block = re.compile(re.escape(opening) + ".*?<!-- end -->", re.DOTALL)
    for page in sorted(DOCS.rglob("*.md")):
        text = page.read_text(encoding="utf-8")
        if found := block.search(text):
            replacement = f"{opening}\n\n{markdown.strip()}\n\n<!-- end -->"
            page.write_text(text[: found.start()] + replacement + text[found.end() :], encoding="utf-8")
            return page
    raise LookupError(f"No page in {DOCS} has the lines {opening} and <!-- end -->.")
