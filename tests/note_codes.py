"""The manual's table of note codes. `python -m tests.note_codes` writes it anew."""

import importlib
import pkgutil
from pathlib import Path

import costq
from costq.notes import KINDS

PAGE = Path(__file__).parents[1] / "docs" / "notes.md"
_HEAD = "| Code | Severity | Meaning |\n|---|---|---|\n"


def page_as_declared():
    for module in pkgutil.walk_packages(costq.__path__, "costq."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    rows = [f"| `{k.code}` | {k.severity} | {k.meaning} |\n" for _, k in sorted(KINDS.items())]
    return PAGE.read_text(encoding="utf-8").partition(_HEAD)[0] + _HEAD + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(page_as_declared(), encoding="utf-8")
