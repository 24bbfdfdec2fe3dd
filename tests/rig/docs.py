"""Examples taken from the docs, so that what is printed is what is tested."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def examples(page, language):
    """The fenced blocks of one language on a page, such as `docs/bus.md`."""
    found = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), flags=re.M | re.S)
    assert found, f"{page} has no {language} example"
    return found
