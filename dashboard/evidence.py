"""The policies that pages judge, each followed through the records once, and their exhibits."""

import streamlit as st

from costq.engine.policy import plan_of
from costq.evidence.acting import read_acting
from costq.evidence.arms import Arm
from costq.evidence.bench import Bench
from costq.evidence.comparison import Lineup
from costq.evidence.scorecard import Yardstick
from costq.model import fitted
from costq.present.exhibit import Exhibit
from costq.present.text import markdown

from . import state, ui
from .state import Work

KEPT = 3  # an arm holds several numbers for each patient


def bench(work: Work) -> Bench:
    held_out = fitted(work.model).held_out
    return state.memo("bench", lambda: Bench(work.cohort, held_out), work.digest, keep=1)


def chosen(work: Work) -> Arm:
    """The current policy."""
    recipe = plan_of(work.policy).recipe
    return state.memo("arm", lambda: bench(work).costq(recipe), work.digest, recipe, keep=KEPT)


def standards(work: Work) -> list[Arm]:
    """Current practice, then every fixed panel from no test to the most."""
    return bench(work).standards(plan_of(work.policy).recipe.prices)


def yardstick(work: Work) -> Yardstick:
    plan = plan_of(work.policy)
    acting = read_acting(work.cohort.schema, plan.recipe.loss, **work.acting)
    return Yardstick(plan.recipe.loss, plan.cost_weight, acting)


def lineup(work: Work, *others: Arm) -> Lineup:
    """The current policy, current practice, every fixed panel, and then `others`."""
    arms = (chosen(work), *standards(work), *others)
    return Lineup(bench(work), work.policy, arms, yardstick(work))


def show(exhibit: Exhibit, key: str, *, answer: bool = True) -> None:
    """Sentence, pictures, tables, downloads."""
    if answer:
        ui.answer(markdown(exhibit.answer), key=f"_{key}")
    show_figures(exhibit, key)
    show_tables(exhibit)


def show_figures(exhibit: Exhibit, key: str) -> None:
    columns = st.columns(len(exhibit.figures), gap="medium")
    for position, (alt, drawn) in enumerate(exhibit.figures.items()):
        with columns[position]:
            ui.chart(drawn, key=f"{key}_{position}", alt=alt)
    if exhibit.caption:
        st.caption(markdown(exhibit.caption))


def show_tables(exhibit: Exhibit) -> None:
    for title, rows in exhibit.tables.items():
        st.markdown(f"**{markdown(title)}**")
        ui.table(rows, alt=title)
    if exhibit.footnote:
        st.caption(markdown(exhibit.footnote))
    with st.container(horizontal=True):
        for name, rows in exhibit.downloads.items():
            ui.download_table(f"{name.replace('-', ' ').capitalize()} (CSV)", rows, f"{name}.csv")
