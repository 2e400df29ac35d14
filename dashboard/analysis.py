"""A fitted model with a visitor's settings: all that a page is drawn from."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any, Self, TypeVar

import streamlit as st
from cachetools import LRUCache, cached

from costq import CostQ, InputError
from costq.cohort.cohort import Cohort
from costq.cohort.consequences import CELLS
from costq.cohort.spec import Spec
from costq.comparison.evidence import Evidence
from costq.policy.facts import Policy, in_currency
from costq.simulation.examples import EXAMPLES

from .link import from_link
from .settings import CONFIDENCE, HEALTH, SPARE, PageSettings, opening_settings

T = TypeVar("T")
Answers = dict[str, LRUCache[object, Any]]  # by their kind
_LOCK = Lock()  # reruns, and the slider's steps, can overlap


class Unfinished(InputError):
    """The settings await something that only the visitor can give."""


@dataclass(frozen=True)
class Analysis:
    model: CostQ
    settings: PageSettings
    example: str | None = None  # the built-in cohort's name
    # Copies with other settings share it.
    _answers: Answers = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def opened(cls, model: CostQ, example: str | None = None) -> Self:
        opening = opening_settings(model.cohort_, EXAMPLES.get(example or ""))
        return cls(model, opening, example).worth_spending()

    @property
    def cohort(self) -> Cohort:
        return self.model.cohort_

    @property
    def spec(self) -> Spec:
        return self.cohort.spec

    @property
    def binary(self) -> bool:
        return self.cohort.schema.binary

    @property
    def tests(self) -> list[str]:
        return [test.name for test in self.spec.tests]

    @property
    def digest(self) -> str:
        """Of all the records and the spec. In a widget's key, it resets the widget."""
        return self.cohort.digest

    @property
    def opening(self) -> PageSettings:
        return opening_settings(self.cohort, EXAMPLES.get(self.example or ""))

    @property
    def illustrative(self) -> bool:
        """Whether costs or health values that came with a built-in cohort are in use."""
        own, given = self.settings, self.opening
        kept = [(own.later_costs, given.later_costs), (own.health, given.health)]
        return bool(self.example) and any(any(now) and now == then for now, then in kept)

    @property
    def goal(self) -> dict[str, Any]:
        """The keywords of `model.policy`."""
        asked = self.settings
        goal: dict[str, Any] = {"costs": dict(zip(self.tests, asked.prices, strict=True))}
        if asked.has_budget:
            goal["budget"] = asked.budget
        if asked.goal == HEALTH:
            return goal | self._consequences()
        if not asked.by_budget:
            goal["cost_weight"] = asked.cost_weight
        goal["loss"] = "decision" if asked.goal == SPARE else asked.loss
        if self.binary and asked.by_recall and not self._judged_at_another_rule:
            return goal | {
                "recall": asked.recall,
                "confidence": CONFIDENCE if asked.confident else None,
            }
        return goal | ({"threshold": asked.threshold} if self.binary else {})

    @property
    def policy(self) -> Policy:
        goal, currency = self.goal, self.settings.currency
        return self.memo("policy", lambda: in_currency(self.model.policy(**goal), currency))

    @property
    def evidence(self) -> Evidence:
        """The policy beside current practice and every fixed panel."""

        def compare() -> Evidence:
            recall = self.settings.recall if self._judged_at_another_rule else None
            return Evidence.of(self.model.compare(self.policy, methods=False, recall=recall))

        return self.memo("evidence", compare)

    def at(self, budget: float) -> Self:
        return replace(self, settings=replace(self.settings, budget=budget))

    def worth_spending(self) -> Self:
        """At the budget past which the records show no gain, or the price of a panel as good."""
        unlimited = replace(self.settings, by_budget=False, cost_weight=0.0, capped=False)
        try:
            policy = self.model.policy(**replace(self, settings=unlimited).goal)
        except InputError:  # the page will say what these settings lack
            return self
        budget = Evidence.of(self.model.compare(policy, methods=False)).worthwhile_budget()
        if (
            self.settings.has_budget
            and (answer := self.at(budget).evidence.answer()).kind == "panel"
        ):
            budget = min(budget, float(f"{answer.cost:.10g}"))
        return self.at(budget)

    def pinned(self) -> dict[str, Self]:
        return {
            name: replace(self, settings=from_link(link, self.opening, binary=self.binary)[0])
            for name, link in self.settings.pins.items()
        }

    def pinned_evidence(self) -> dict[str, Evidence]:
        def judge() -> dict[str, Evidence]:
            judged = {}
            for name, pinned in self.pinned().items():
                with suppress(InputError):  # only an edited set-up file can pin unusable settings
                    judged[name] = pinned.evidence
            return judged

        return _remembered(self._answers, "pins", judge, repr(self.settings.pins), 1)

    def memo(self, kind: str, compute: Callable[[], T], *inputs: object) -> T:
        """`compute()`, remembered for this policy and these inputs."""
        asked = repr(replace(self.settings, inputs={}, pins={}))
        return _remembered(self._answers, kind, compute, (asked, *inputs), 4)

    @property
    def _judged_at_another_rule(self) -> bool:
        """A link can ask for tests bought at a threshold, and for acting at a recall."""
        asked = self.settings
        return asked.goal not in (SPARE, HEALTH) and asked.loss == "decision" and asked.by_recall

    def _consequences(self) -> dict[str, Any]:
        asked = self.settings
        if not any(asked.later_costs) and not any(asked.health):
            raise Unfinished(
                "Under “What follows” in the sidebar, enter what a found, a missed, a needlessly "
                "treated and a spared patient each cost, and their health if you know it."
            )
        if asked.counts_health and asked.willingness is None:
            raise Unfinished(
                "Health is counted, so enter a willingness to pay for it in the sidebar. There is "
                "no usual value: it differs from one country and payer to the next."
            )
        cells = zip(CELLS, asked.later_costs, asked.health, strict=True)
        return {
            "consequences": {
                cell: {"cost": cost, "health": health} for cell, cost, health in cells
            },
            "willingness": asked.willingness,
            "harms": dict(zip(self.tests, asked.harms, strict=True)),
        }


def memo(kind: str, compute: Callable[[], T], *inputs: object, keep: int = 4) -> T:
    """`compute()`, remembered in this visitor's session for the last `keep` inputs of its kind."""
    return _remembered(st.session_state.setdefault("memo", {}), kind, compute, inputs, keep)


def _remembered(answers: Answers, kind: str, compute: Callable[[], T], key: object, keep: int) -> T:
    return cached(answers.setdefault(kind, LRUCache(keep)), lambda: key, _LOCK)(compute)()
