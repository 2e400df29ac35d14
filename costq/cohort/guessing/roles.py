"""A role for each column."""

import re
from typing import Any

from .. import limits
from ..files.headers import ID_NAME
from ..files.table import Table
from .hindsight import seems_later, seems_telling
from .outcome import sure_outcome
from .panels import keys_for, tests_by_blanks, tests_by_order
from .profiles import Profile, profiles_of

_MOST_BASELINE = 20
_ORDER_NAME = r"^(s|step|order|test)[ _]?\d$|^(first|second|third|fourth|fifth|sixth)[ _]?test$"
_SITE_NAME = r"(^|[ _])(site|hospital|cent(re|er)|clinic|group)$"


def guess_spec(table: Table, outcome: str | None = None) -> dict[str, Any]:
    """Keys for `Spec.from_dict`, every price 1. `event` is never guessed: see `needs_event`.

    `outcome` is None unless it is given or plain to see, and `baseline` or `tests` may be empty.
    The baseline has no column that `hindsight` suspects.
    """
    left = profiles_of(table)

    def claim(chosen: list[Profile]) -> list[str]:
        left[:] = [profile for profile in left if profile not in chosen]
        return [profile.name for profile in chosen]

    target = next((p for p in left if p.name == outcome), None) if outcome else sure_outcome(left)
    claim([target] if target else [])
    ids = claim([p for p in left if p.named(ID_NAME) and len(p.keys) > p.filled.sum() / 10][:1])
    steps = [p for p in left if p.named(_ORDER_NAME) and len(p.keys) <= limits.MAX_TESTS + 1]
    claim(steps)
    sites = claim([p for p in left if p.named(_SITE_NAME) and p.is_predictor and len(p.keys) < 30])
    dates = [p for p in left if p.is_date]
    left[:] = [p for p in left if p.is_predictor and len(p.keys) > 1 and not p.named(ID_NAME)]
    tests, ordered = tests_by_order(steps, left)
    claim([p for p in left if seems_later(p, target)])
    tests = tests or tests_by_blanks(left)
    for columns in tests.values():
        claim(columns)
    claim([p for p in left if target and seems_telling(p, target)])  # a test may be that good
    baseline = [p for p in left if p.filled.mean() >= 0.5][:_MOST_BASELINE]
    used = [*baseline, *(p for columns in tests.values() for p in columns)]
    keys = {
        "id": ids[0] if ids else None,
        "order": [p.name for p in steps] if ordered else [],
        "subgroups": sites,
        "categorical": [p.name for p in used if _is_coded(p)],
        "sheet": table.origin.sheet if len(table.origin.sheets) > 1 else None,
    }
    return {
        "outcome": target.name if target else outcome,
        "baseline": [p.name for p in baseline],
        "tests": [keys_for(n, columns, [] if ordered else dates) for n, columns in tests.items()],
    } | {key: value for key, value in keys.items() if value}


def _is_coded(profile: Profile) -> bool:
    """A few whole numbers with gaps, such as 3, 6 and 7, are codes rather than a scale."""
    if not 3 <= len(profile.keys) <= 6 or not all(re.fullmatch(r"\d\d?", k) for k in profile.keys):
        return False
    codes = sorted(map(int, profile.keys))
    return codes[-1] - codes[0] > len(codes)
