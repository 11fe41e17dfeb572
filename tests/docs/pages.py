"""The manual's pages, and the snippets on them."""

import re
import textwrap
from pathlib import Path

ROOT = Path(__file__).parents[2]
MANUAL = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]
_BLOCK = re.compile(r"^```(\w*)\n((?s:.*?))^```|(?<=\n\n)((?: {4}.*\n)+)", re.MULTILINE)


def snippets(page, *languages):
    """An indented block counts as `sh`."""
    found = _BLOCK.findall((ROOT / page).read_text("utf-8"))
    blocks = [(language or "sh", text or textwrap.dedent(plain)) for language, text, plain in found]
    return [text for language, text in blocks if language in languages]
