"""The manual's pages, the snippets on them, and the command that they show."""

import re
import textwrap
from pathlib import Path

from typer.testing import CliRunner

from beeopt.cli import app

ROOT = Path(__file__).parents[2]
MANUAL = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]
TUTORIAL = "docs/tutorial.md"
_BLOCK = re.compile(r"^```(\w*)\n((?s:.*?))^```|(?<=\n\n)((?: {4}.*\n)+)", re.MULTILINE)


def snippets(page, *languages):
    """An indented block counts as `sh`."""
    found = _BLOCK.findall((ROOT / page).read_text("utf-8"))
    blocks = [(language or "sh", text or textwrap.dedent(plain)) for language, text, plain in found]
    return [text for language, text in blocks if language in languages]


def cli(*words):
    ran = CliRunner().invoke(app, words, catch_exceptions=False)
    assert ran.exit_code == 0, ran.output
    return ran.output
