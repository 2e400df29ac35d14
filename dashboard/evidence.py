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
from costq.present.exhibit import Exhibit
from costq.present.text import markdown

from . import state, ui
from .state import Work

KEPT = 3  # an arm holds several numbers for each patient


def bench(work: Work) -> Bench:
    held_out = fit_of(work.model).held_out
    return state.memo("bench", lambda: Bench(work.cohort, held_out), work.digest, keep=1)


def chosen(work: Work) -> Candidate:
    """The current policy."""
    goal = fitted_policy(work.policy).goal
    return state.memo("arm", lambda: bench(work).costq(goal), work.digest, goal, keep=KEPT)


def standards(work: Work) -> list[Candidate]:
    """Current practice, then every fixed panel from no test to the most."""
    return bench(work).standards(fitted_policy(work.policy).goal.prices)


def criteria(work: Work) -> Criteria:
    fitted = fitted_policy(work.policy)
    action_rule = read_action_rule(work.cohort.schema, fitted.goal.loss, **work.action_rule)
    return Criteria(fitted.goal.loss, fitted.cost_weight, action_rule)


def panel_to_beat(work: Work, limit: float) -> Candidate:
    """The fixed panel that predicts best, of those that cost no more than `limit`."""
    panels = [candidate for candidate in standards(work) if candidate.kind == "panel"]

    def estimate(candidate: Candidate, metric: str) -> float:
        return float(scorecard([candidate], [metric], criteria(work))["estimate"].iloc[0])

    known: dict[str, float] = work.memo("panel losses", dict, work.pricing)
    costs = work.memo("panel costs", lambda: [estimate(p, "cost") for p in panels], work.pricing)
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


def lineup(work: Work, *others: Candidate) -> Lineup:
    """The current policy, current practice, every fixed panel, and then `others`."""
    candidates = (chosen(work), *standards(work), *others)
    return Lineup(bench(work), work.policy, candidates, criteria(work))


def show(exhibit: Exhibit, key: str, *, open_tables: int = 1) -> None:
    """All but the answer. The other tables wait to be opened: a browser draws them slowly."""
    columns = st.columns(len(exhibit.figures), gap="medium")
    for position, (alt, drawn) in enumerate(exhibit.figures.items()):
        with columns[position]:
            ui.chart(drawn, key=f"{key}_{position}", alt=alt)
    if exhibit.caption:
        st.caption(markdown(exhibit.caption))
    tables = list(exhibit.tables.items())
    if waiting := tables[open_tables:]:
        _show_tables(tables[:open_tables], "")
        label = markdown(" · ".join(title for title, _ in waiting))
        more = st.expander(label, icon=":material/table:", key=f"{key}_tables", on_change="rerun")
        if more.open:
            with more:
                _show_tables(waiting, exhibit.footnote)
    else:
        _show_tables(tables, exhibit.footnote)
    with st.container(horizontal=True):
        for name, rows in exhibit.downloads.items():
            ui.download_table(f"{name}.csv", rows, f"{name}.csv")


def _show_tables(tables: list[tuple[str, pd.DataFrame]], footnote: str) -> None:
    for title, rows in tables:
        st.markdown(f"**{markdown(title)}**")
        ui.table(rows, alt=title)
    if footnote:
        st.caption(markdown(footnote))
