"""A step from each older version of the policy file to the next.

A step edits the JSON in place and knows none of our classes, so it never needs to change.
"""

import re
from collections.abc import Callable
from typing import Any

Document = dict[str, Any]

# Every sentence that version 1 could hold, with its code and severity.
_SENTENCES = (
    (r"The cohort is synthetic", "synthetic", "info"),
    (r"The order of tests is not recorded", "order-assumed", "info"),
    (r"No policy will stop at or pass through ", "closed-state", "info"),
    (r"For up to (?P<share>\d+)% of patients, hardly anyone", "poor-overlap", "warning"),
    (r"About (?P<share>\d+)% of the patients had next to no chance", "poor-overlap", "warning"),
    (r".* did not improve prediction in these records", "test-adds-nothing", "info"),
)


def coded_note(text: str) -> Document:
    for pattern, code, severity in _SENTENCES:
        if found := re.match(pattern, text):
            counts = {name: int(percent) / 100 for name, percent in found.groupdict().items()}
            return {"code": code, "severity": severity, "counts": counts, "text": text}
    return {"code": "uncoded", "severity": "warning", "counts": {}, "text": text}


def _rename(part: Document, **new_names: str) -> None:
    for old, new in new_names.items():
        part[new] = part.pop(old)


def _keep_first_rules(reading: Document, codings: list[Document]) -> None:
    """Version 1 took a workbook's 12% as the 0.12 that is stored, and so it must go on.

    The exception is a column that plainly learned from 12s: by its unit, or by its median.
    """
    for column, coding in zip(reading["columns"], codings, strict=True):
        has_signs = "%" in "".join([column["unit"], *column["categories"]])
        is_large = bool(coding["marks"]) and abs(coding["marks"][2]) > 3
        column.update(rules=1, fractions=not (has_signs or is_large))


def _from_1(policy: Document) -> None:
    _rename(policy, schema="reading", recipe="goal", guide="summaries")
    codings = policy["risks"]["encoder"]["codings"]
    _keep_first_rules(policy["reading"], codings)
    threshold = policy["threshold"] = policy["goal"]["loss"]["threshold"]
    policy["goal"]["action"] = {"recall": None, "threshold": threshold, "confidence": None}
    policy["origin"]["notes"] = [coded_note(text) for text in policy["origin"]["notes"]]
    for _, summary in policy["summaries"]:
        _rename(summary, reach="overlap", outlook="shift")
    # Only a pickle of that time held the kinds that rest on a user's own model.
    for _, model in policy["risks"]["models"]:
        if "schema" in model:
            _rename(model, schema="reading")
            _keep_first_rules(model["reading"], codings)
            model["kind"] = "ready_made"
        else:
            model["kind"] = "estimator" if "model" in model else "blend"
    for _, benefit in policy["rules"]["benefits"]:
        benefit["kind"] = "estimator" if "models" in benefit else "ridge"


_STEPS: tuple[Callable[[Document], None], ...] = (_from_1,)
VERSION = len(_STEPS) + 1


def migrated(policy: Document, version: int) -> Document:
    for step in _STEPS[version - 1 :]:
        step(policy)
    return policy
