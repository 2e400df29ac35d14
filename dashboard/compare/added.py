"""The policies that a visitor adds to the comparison: other methods, rules and saved ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from secrets import token_hex
from typing import Any

import streamlit as st

from costq import Rule, load_policy, validate
from costq.comparison.evidence import USUAL_BRANCHES, Evidence
from costq.evaluation.level import LEVEL
from costq.evaluation.recalibration import recalibrate
from costq.policy.facts import Policy
from costq.present import text
from costq.present.compare.topic import Choice, Switch
from costq.present.measure_words import Words
from costq.present.text import markdown

from .. import guard, sections, ui
from ..analysis import Analysis, memo
from ..settings import round_step

KEY = "compare_added"
MOST_ADDED = 8
MOST_STEPS = 6
EVERYONE = -1
_METHODS = Switch(
    "methods",
    "The paper's other methods at the same budget: BOWL, Only-Complete, One-Time, and all tests "
    "for those at highest risk",
)
_CHART = Switch("flow_chart", "COST-Q as a flow chart, as on the Paths page")
CHART_LENGTH = Choice(
    "flow_chart_length",
    "Length of the chart",
    {str(USUAL_BRANCHES): "Short", "3": "Shortest", "7": "Fuller"},
)


@dataclass(frozen=True, eq=False)
class Added:
    source: Policy | Rule
    token: str = field(default_factory=token_hex)  # tells it from any other visitor's


def added(analysis: Analysis) -> dict[str, Added]:
    """By name. Another cohort starts with none."""
    digest, entries = st.session_state.get(KEY, (None, {}))
    return dict(entries) if digest == analysis.digest else {}


def restore(analysis: Analysis, sources: Mapping[str, Policy | Rule]) -> None:
    entries = list(sources.items())[:MOST_ADDED]
    st.session_state[KEY] = analysis.digest, {name: Added(source) for name, source in entries}


def with_own(analysis: Analysis, others: dict[str, Added]) -> Evidence:
    """With those added, and the pins that act by the same rule and count in the same currency."""
    evidence = analysis.evidence
    pins = {
        f"{name} (pinned)": own.policy
        for name, own in analysis.pinned_evidence().items()
        if (own.action_rule, own.spec.currency) == (evidence.action_rule, evidence.spec.currency)
    }
    return evidence.adding({**pins, **{name: own.source for name, own in others.items()}})


def everything(analysis: Analysis, others: dict[str, Added]) -> Evidence:
    def gather() -> Evidence:
        evidence, chosen = with_own(analysis, others), analysis.settings.inputs
        if _CHART.among(chosen):
            evidence = evidence.with_flow_chart(int(CHART_LENGTH.among(chosen)))
        return evidence.with_rivals() if _METHODS.among(chosen) else evidence

    return analysis.memo("compared", gather, signature(analysis, others))


def has_methods(analysis: Analysis) -> bool:
    return any(switch.among(analysis.settings.inputs) for switch in (_METHODS, _CHART))


def signature(analysis: Analysis, others: dict[str, Added]) -> str:
    """Changes whenever `everything` would hold other policies."""
    methods = [own.among(analysis.settings.inputs) for own in (_METHODS, _CHART, CHART_LENGTH)]
    return repr((methods, analysis.settings.pins, [own.token for own in others.values()]))


def panel(analysis: Analysis) -> None:
    """Every way to add a policy, and the list of those added."""
    listed = st.container()
    ways = {"Other methods": _methods, "Write a rule": _rule, "A saved policy": _saved}
    for tab, show in zip(st.tabs(list(ways)), ways.values(), strict=True):
        with tab, guard.guarded():
            show(analysis)
    with listed.container(horizontal=True):
        for name in added(analysis):
            st.button(
                markdown(name),
                icon=":material/close:",
                help="Remove it from the comparison.",
                on_click=partial(_remove, analysis, name),
                key=f"compare_remove_{name}",
            )


def _add(analysis: Analysis, name: str, own: Added) -> None:
    entries = added(analysis)
    if len(entries) >= MOST_ADDED:
        st.warning(f"The comparison holds {MOST_ADDED} added policies. Remove one first.")
        return
    names = (name if k == 1 else f"{name} ({k})" for k in count(1))
    name = next(free for free in names if free not in entries)
    analysis.evidence.adding({name: own.source})  # refuses one that these records cannot judge
    st.session_state[KEY] = analysis.digest, {**entries, name: own}


def _remove(analysis: Analysis, name: str) -> None:
    kept = {other: own for other, own in added(analysis).items() if other != name}
    st.session_state[KEY] = analysis.digest, kept


def _methods(analysis: Analysis) -> None:
    sections.ask_for(_METHODS)
    sections.ask_for(_CHART)
    st.caption("These are learned anew whenever the budget moves, which takes a second or more.")


def _rule(analysis: Analysis) -> None:
    st.caption("Steps are taken in order. Each orders its test if its condition holds.")
    steps, rule, ordered = st.container(), Rule(), set[int]()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        length = st.number_input(
            "Steps",
            1,
            MOST_STEPS,
            min(len(analysis.tests), 2),
            **_kept(analysis, "steps"),
            width=130,
        )
        submitted = st.button("Add this rule", icon=":material/add:", key="compare_add_rule")
    for step in range(length):
        with steps.container(horizontal=True, vertical_alignment="bottom"):
            test = st.selectbox(
                "Then order" if step else "Order",
                range(len(analysis.tests)),
                min(step, len(analysis.tests) - 1),
                format_func=analysis.tests.__getitem__,
                **_kept(analysis, f"test_{step}"),
            )
            rule = rule.then(analysis.tests[test], **_condition(analysis, step, ordered))
        ordered.add(test)
    steps.markdown(f"Your rule: **{markdown(rule)}**.")
    if submitted:
        _add(analysis, "Your rule", Added(rule))


def _condition(analysis: Analysis, step: int, ordered: set[int]) -> dict[str, Any]:
    """The widgets of one step's condition, as keywords of `Rule.then`."""
    columns = analysis.cohort.schema.columns
    known = {
        position: analysis.spec.labels.get(column.name, column.name)
        for position, column in enumerate(columns)
        if column.test is None or column.test in ordered
    }
    position = st.selectbox(
        "For",
        [EVERYONE, *known],
        format_func=lambda k: f"patients by {known[k]}" if k in known else "everyone",
        **_kept(analysis, f"column_{step}"),
    )
    if position == EVERYONE:
        return {}
    column, place = columns[position], f"{step}_{position}"
    if column.categories:
        among = st.multiselect("Being", column.categories, **_kept(analysis, f"among_{place}"))
        return {"when": column.name, "among": among} if among else {}
    marks = analysis.evidence.column_marks(position)
    unit = analysis.spec.units.get(column.name)
    seen = f"In the records: {marks[0]:g} to {marks[-1]:g}. The limit itself is included."
    limits = {
        keyword: st.number_input(
            markdown(text.with_unit(label, unit)),
            value=start,
            step=round_step(marks[-1] - marks[0]),
            format="%g",
            placeholder="no limit",
            help=seen,
            width=150,
            **_kept(analysis, f"{keyword}_{place}"),
        )
        for keyword, label, start in (("at_least", "From", marks[2]), ("at_most", "Up to", None))
    }
    return {"when": column.name, **limits} if set(limits.values()) != {None} else {}


def _kept(analysis: Analysis, name: str) -> dict[str, Any]:
    return {"key": f"rule_{name}_{analysis.digest}", "persist_state": "session"}


def _saved(analysis: Analysis) -> None:
    upload = st.file_uploader(
        "A policy file from another hospital, or from an earlier fit",
        type="costq",
        help="It is judged unchanged on the records that are open here.",
        key=f"compare_saved_{analysis.digest}",
    )
    if upload is None:
        return
    policy = memo("saved_policy", lambda: load_policy(upload), upload.file_id)
    table = memo(
        "validation", lambda: validate(policy, analysis.cohort), upload.file_id, analysis.digest
    )
    words = Words.of(policy)
    rows = table.reset_index().assign(policy=upload.name).set_index(["policy", "metric"])
    shown = [metric for metric in table.index if not metric.startswith("path: ")]
    st.markdown("**On these records, at the prices and cost weight that it was saved with**")
    ui.table(words.grid(rows, shown), alt="The saved policy on these records.")
    level = next(note for note in table.attrs["notes"] if note.code in LEVEL)
    st.markdown(markdown(level))
    if level.severity == "warning" and analysis.binary:
        cohort = analysis.cohort
        ui.download(
            "Download it recalibrated to these records",
            lambda: recalibrate(policy, cohort).to_bytes(),
            "recalibrated.costq",
            help="Every risk is shifted, so that they average what these patients had.",
        )
    notes = [note for note in table.attrs["notes"] if note is not level]
    ui.banner(notes)
    ui.html(ui.notes(notes))
    if st.button("Add this policy", icon=":material/add:", key="compare_add_saved"):
        _add(analysis, f"Saved: {upload.name.removesuffix('.costq')}", Added(policy))
