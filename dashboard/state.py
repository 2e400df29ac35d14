"""What one visitor is working on. Only the built-in cohorts' models are shared."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import streamlit as st
from cachetools import LRUCache, cached

from costq import CostQ
from costq.cohort.cohort import Cohort
from costq.cohort.spec import Spec
from costq.comparison.evidence import Evidence
from costq.policy.facts import Policy, in_currency
from costq.present.measure_words import price_of
from costq.simulation.examples import DEMO, EXAMPLES

from .settings import PageSettings, from_link, opening_settings, to_link

T = TypeVar("T")
_ANSWERS_KEPT = 4  # of each kind


@dataclass(frozen=True)
class Analysis:
    """A fitted model, and what the visitor asks of it."""

    model: CostQ
    settings: PageSettings
    example: str | None = None  # the built-in cohort's name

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
    def pricing(self) -> dict[str, Any]:
        """The keywords of `model.frontier`: costs, loss and the loss's own threshold."""
        asked = self.settings
        return {
            "costs": dict(zip(self.tests, asked.prices, strict=True)),
            "loss": asked.loss,
            "threshold": asked.threshold if asked.loss == "decision" else None,
        }

    @property
    def goal(self) -> dict[str, Any]:
        """The keywords of `model.policy`."""
        limit = "budget" if self.settings.by_budget else "cost_weight"
        return {limit: getattr(self.settings, limit), **self.pricing}

    @property
    def action_rule(self) -> dict[str, float]:
        """When to act: {"threshold": risk} or {"recall": share}; {} if continuous."""
        rule = "recall" if self.settings.by_recall else "threshold"
        return {rule: getattr(self.settings, rule)} if self.binary else {}

    @property
    def policy(self) -> Policy:
        return self.memo("policy", self._priced, self.goal, self.settings.currency)

    @property
    def evidence(self) -> Evidence:
        """The policy beside current practice and every fixed panel."""

        def compare() -> Evidence:
            rule: dict[str, Any] = self.action_rule
            return Evidence.of(self.model.compare(self.policy, methods=False, **rule))

        return self.memo("evidence", compare, self.goal, self.action_rule, self.settings.currency)

    def price(self, amount: float) -> str:
        return price_of(amount, self.settings.currency)

    def memo(self, kind: str, compute: Callable[[], T], *inputs: Any) -> T:
        """`compute()`, remembered for this model and these inputs (values, lists or dicts)."""
        return memo(kind, compute, self.digest, *inputs)

    def _priced(self) -> Policy:
        return in_currency(self.model.policy(**self.goal), self.settings.currency)


def current() -> Analysis:
    """The visitor's work; at first, the built-in cohort that the link names, or the demo."""
    if "analysis" not in st.session_state:
        link = st.query_params.to_dict()
        name = link.get("cohort", "")
        analysis = _example_analysis(name if name in EXAMPLES else DEMO.name)
        settings, refused = from_link(link, analysis.settings, analysis.cohort)
        st.session_state["analysis"] = replace(analysis, settings=settings)
        if refused:
            st.toast(f"The link's {', '.join(refused)} could not be used, so defaults are shown.")
    return cast(Analysis, st.session_state["analysis"])


def ask(**changes: Any) -> None:
    """Changes some fields of the question, for every page."""
    analysis = current()
    st.session_state["analysis"] = replace(analysis, settings=replace(analysis.settings, **changes))


def reset_settings() -> None:
    analysis = current()
    st.session_state["analysis"] = replace(
        analysis, settings=_opening_settings(analysis.cohort, analysis.example)
    )


def open_example(name: str) -> None:
    """Turns to a built-in cohort. The visitor's own is set aside, not lost."""
    st.session_state.update(set_aside=uploaded(), analysis=_example_analysis(name))


def uploaded() -> Analysis | None:
    """The latest work on the visitor's own records, in use or set aside."""
    analysis = current()
    return st.session_state.get("set_aside") if analysis.example else analysis


def adopt(analysis: Analysis) -> None:
    """Turns to work on the visitor's own records, and lets go of any earlier ones."""
    st.session_state.update(analysis=analysis, set_aside=None, memo={})


def own_analysis(model: CostQ) -> Analysis:
    """Work on a visitor's own records."""
    return Analysis(model, _opening_settings(model.cohort_, None))


def write_link() -> None:
    """Puts the view in the URL. An uploaded cohort leaves nothing there, not even its prices."""
    analysis, link = current(), {}
    if analysis.example:
        opening = _opening_settings(analysis.cohort, analysis.example)
        link = {"cohort": analysis.example, **to_link(analysis.settings, opening)}
    if link != st.query_params.to_dict():
        st.query_params.from_dict(link)


def memo(kind: str, compute: Callable[[], T], *inputs: Any, keep: int = _ANSWERS_KEPT) -> T:
    """`compute()`, remembered in this visitor's session for the last `keep` inputs of its kind."""
    answers = st.session_state.setdefault("memo", {}).setdefault(kind, LRUCache(keep))
    return cached(answers, key=lambda: _hashable(inputs))(compute)()


def _hashable(value: Any) -> Hashable:
    if isinstance(value, dict):
        return _hashable(list(value.items()))
    return (
        tuple(map(_hashable, value)) if isinstance(value, list | tuple) else cast(Hashable, value)
    )


def _opening_settings(cohort: Cohort, example: str | None) -> PageSettings:
    return opening_settings(cohort, EXAMPLES[example].budget if example else None)


def _example_analysis(name: str) -> Analysis:
    model = _example_model(name)
    return Analysis(model, _opening_settings(model.cohort_, name), name)


@st.cache_resource(show_spinner="Learning from the records. This takes a few seconds, once.")
def _example_model(name: str) -> CostQ:
    return CostQ().fit(EXAMPLES[name].cohort())
