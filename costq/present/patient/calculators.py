"""Scores that a patient form can work out from their parts, for cohorts that use them."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from ...cohort.schema import Column, Schema, column_roles
from ...cohort.spec import Spec
from ...errors import InputError
from ...policy.facts import PolicyFacts
from ...prostate import AGE_RANGE, HIGHEST_PSA, PCPT_VERSIONS, pcpt_risk, prostate_health_index

YES_OR_NO = ("No", "Yes")


@dataclass(frozen=True)
class Part:
    """One input of a formula: a number in `unit`, or yes or no if it has no unit."""

    keyword: str
    label: str
    unit: str = ""
    hint: str = ""

    def read(self, typed: str | None) -> float | bool:
        value = self._number(typed) if self.unit else typed
        if value is None:
            raise InputError(f"{self.label} is blank, and the formula needs it. Fill it in.")
        return value == "Yes" if isinstance(value, str) else value

    def _number(self, typed: str | None) -> float | None:
        """Through the reader of cohorts, so that `4,5` and `4.5 ng/mL` mean what they do there."""
        test = {"name": "unused", "columns": ["unused"], "cost": 0}
        keys = {"outcome": "outcome", "baseline": [self.label], "tests": [test]}
        spec = Spec.from_dict(keys | {"units": {self.label: self.unit}})
        columns = tuple(Column(name, test=test) for name, test in column_roles(spec))
        value = Schema(spec, columns, True).read_patient({self.label: typed}).values[0, 0]
        return None if math.isnan(value) else int(value) if value % 1 == 0 else float(value)


@dataclass(frozen=True)
class Calculator:
    title: str
    parts: tuple[Part, ...]
    formula: Callable[..., float]
    scale: float = 1.0  # to the unit of the cohort's column
    caution: str = ""

    def work_out(self, typed: Mapping[str, str | None]) -> tuple[float, str]:
        """The score, and a note on where it came from."""
        values = {part.keyword: part.read(typed[part.keyword]) for part in self.parts}
        score = float(f"{self.scale * self.formula(**values):.3g}")
        used = [
            f"{part.label} {values[part.keyword]:g} {part.unit}"
            if part.unit
            else f"{part.label}: {str(typed[part.keyword]).lower()}"
            for part in self.parts
        ]
        return score, f"Calculated with {self.title}. {'; '.join(used)}. {self.caution}".strip()


@dataclass(frozen=True)
class ClinicalScore:
    """A column that holds a published score."""

    invitation: str
    calculators: tuple[Calculator, ...]  # the records' own version first, if it is known
    highest: float | None = None  # no value of the score is above this, or below 0
    remark: str = ""

    def check(self, label: str, value: object) -> None:
        if isinstance(value, float) and not 0 <= value <= (self.highest or value):
            possible = f"from 0 to {self.highest:g}" if self.highest else "of 0 or more"
            raise InputError(f"{label} is {value:g}. Give a value {possible}.")


_PCPT_PARTS = (
    Part("psa", "PSA", "ng/mL", f"above 0, up to {HIGHEST_PSA}"),
    Part("age", "Age", "years", "{} to {}".format(*AGE_RANGE)),
    Part("abnormal_dre", "Abnormal rectal exam (DRE)"),
    Part("prior_negative_biopsy", "Earlier negative biopsy"),
    Part("african_american", "African American"),
)
_FAMILY_HISTORY = Part("family_history", "Family history of prostate cancer")
_PHI_PARTS = (
    Part("p2psa", "p2PSA", "pg/mL"),
    Part("free_psa", "Free PSA", "ng/mL"),
    Part("psa", "Total PSA", "ng/mL"),
)


def scores_in(facts: PolicyFacts) -> dict[str, ClinicalScore]:
    """By column name. A column called PHI counts only beside a PCPT score or a prostate disease."""
    spec, found = facts.spec, {}
    for column, seen in zip(facts.schema.columns, facts.columns, strict=True):
        name = f"{column.name} {spec.labels.get(column.name, '')}".casefold().replace("_", " ")
        is_risk = seen.marks and seen.marks[0] >= 0 and seen.marks[-1] <= 100
        # The formulas give the risk of high-grade cancer, not of any cancer or its log odds.
        is_other = re.search(r"\b(any|overall|low|log\w*)\b", name)
        if re.search(r"\bpcpt", name) and is_risk and seen.many_values and not is_other:
            found[column.name] = _pcpt(name, 1.0 if seen.marks[-1] <= 1 else 100.0)
        elif column.name.casefold() == "phi" and seen.marks and (found or _is_prostate(facts)):
            phi = Calculator("the PHI formula", _PHI_PARTS, prostate_health_index)
            found[column.name] = ClinicalScore("Calculate PHI from its three assays", (phi,))
    return found


def _is_prostate(facts: PolicyFacts) -> bool:
    return "prostate" in facts.spec.disease.casefold()


def _pcpt(name: str, scale: float) -> ClinicalScore:
    named = re.search(r"pcpt(?:rc)? ?v?([12])(?!\d)", name)
    own = f"{named[1]}.0" if named else None
    calculators = []
    for key in sorted(PCPT_VERSIONS, key=lambda key: key != own):
        version = PCPT_VERSIONS[key]
        caution = "The versions give different risks: use the one that the records used."
        if own is not None:
            other = f"The records used {PCPT_VERSIONS[own].title}, so this version may mislead."
            caution = "" if key == own else other
        calculators.append(
            Calculator(
                f"{version.title} ({version.citation})",
                (*_PCPT_PARTS, _FAMILY_HISTORY) if version.uses_family_history else _PCPT_PARTS,
                partial(pcpt_risk, version=key),
                scale,
                caution,
            )
        )
    remark = "The risk is learned from these records, so it can differ from the PCPT score."
    return ClinicalScore(
        "Calculate PCPT from PSA, age and history", tuple(calculators), scale, remark
    )
