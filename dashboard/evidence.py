"""The policies that pages judge, each followed through the records once, and their exhibits."""

import pandas as pd
import streamlit as st

from costq.comparison.bench import Bench
from costq.comparison.candidates import Candidate
from costq.comparison.comparison import Lineup
from costq.comparison.scorecard import Criteria, scorecard
from costq.evaluation.action_rule import read_action_rule
from costq.model import fit_of
from costq.policy.policy import fitted_policy
from costq.present.section import Section
from costq.present.text import markdown

from . import state, ui
from .state import Analysis

KEPT = 3  # an arm holds several numbers for each patient


def bench(analysis: Analysis) -> Bench:
    held_out = fit_of(analysis.model).held_out
    return state.memo("bench", lambda: Bench(analysis.cohort, held_out), analysis.digest, keep=1)


def chosen(analysis: Analysis) -> Candidate:
    """The current policy."""
    goal = fitted_policy(analysis.policy).goal
    return state.memo("arm", lambda: bench(analysis).costq(goal), analysis.digest, goal, keep=KEPT)


def standards(analysis: Analysis) -> list[Candidate]:
    """Current practice, then every fixed panel from no test to the most."""
    return bench(analysis).standards(fitted_policy(analysis.policy).goal.prices)


def criteria(analysis: Analysis) -> Criteria:
    fitted = fitted_policy(analysis.policy)
    action_rule = read_action_rule(analysis.cohort.schema, fitted.goal.loss, **analysis.action_rule)
    return Criteria(fitted.goal.loss, fitted.cost_weight, action_rule)


def panel_to_beat(analysis: Analysis, limit: float) -> Candidate:
    """The fixed panel that predicts best, of those that cost no more than `limit`."""
    panels = [candidate for candidate in standards(analysis) if candidate.kind == "panel"]

    def estimate(candidate: Candidate, metric: str) -> float:
        return float(scorecard([candidate], [metric], criteria(analysis))["estimate"].iloc[0])

    known: dict[str, float] = analysis.memo("panel losses", dict, analysis.pricing)
    costs = analysis.memo(
        "panel costs", lambda: [estimate(p, "cost") for p in panels], analysis.pricing
    )
    within = [
        candidate
        for candidate, cost in zip(panels, costs, strict=True)
        if cost <= limit * (1 + 1e-9)
    ]
    known |= {
        candidate.name: estimate(candidate, "prediction_loss")
        for candidate in within
        if candidate.name not in known
    }
    return min(within, key=lambda candidate: known[candidate.name])


def lineup(analysis: Analysis, *others: Candidate) -> Lineup:
    """The current policy, current practice, every fixed panel, and then `others`."""
    candidates = (chosen(analysis), *standards(analysis), *others)
    return Lineup(bench(analysis), analysis.policy, candidates, criteria(analysis))


def show(section: Section, key: str, *, open_tables: int = 1) -> None:
    """All but the answer. The other tables wait to be opened: a browser draws them slowly."""
    columns = st.columns(len(section.figures), gap="medium")
    for position, (alt, drawn) in enumerate(section.figures.items()):
        with columns[position]:
            ui.chart(drawn, key=f"{key}_{position}", alt=alt)
    if section.caption:
        st.caption(markdown(section.caption))
    tables = list(section.tables.items())
    if waiting := tables[open_tables:]:
        _show_tables(tables[:open_tables], "")
        label = markdown(" · ".join(title for title, _ in waiting))
        more = st.expander(label, icon=":material/table:", key=f"{key}_tables", on_change="rerun")
        if more.open:
            with more:
                _show_tables(waiting, section.footnote)
    else:
        _show_tables(tables, section.footnote)
    with st.container(horizontal=True):
        for name, rows in section.downloads.items():
            ui.download_table(f"{name}.csv", rows, f"{name}.csv")


def _show_tables(tables: list[tuple[str, pd.DataFrame]], footnote: str) -> None:
    for title, rows in tables:
        st.markdown(f"**{markdown(title)}**")
        ui.table(rows, alt=title)
    if footnote:
        st.caption(markdown(footnote))
