"""The policies that pages judge, each followed through the records once, and their exhibits."""

import pandas as pd
import streamlit as st

from costq.engine.policy import plan_of
from costq.evidence.acting import read_acting
from costq.evidence.arms import Arm
from costq.evidence.bench import Bench
from costq.evidence.comparison import Lineup
from costq.evidence.scorecard import Yardstick, scorecard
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


def panel_to_beat(work: Work, limit: float) -> Arm:
    """The fixed panel that predicts best, of those that cost no more than `limit`."""
    panels = [arm for arm in standards(work) if arm.kind == "panel"]

    def estimate(arm: Arm, metric: str) -> float:
        return float(scorecard([arm], [metric], yardstick(work))["estimate"].iloc[0])

    known: dict[str, float] = work.memo("panel losses", dict, work.pricing)
    costs = work.memo("panel costs", lambda: [estimate(p, "cost") for p in panels], work.pricing)
    within = [arm for arm, cost in zip(panels, costs, strict=True) if cost <= limit * (1 + 1e-9)]
    known |= {arm.name: estimate(arm, "prediction_loss") for arm in within if arm.name not in known}
    return min(within, key=lambda arm: known[arm.name])


def lineup(work: Work, *others: Arm) -> Lineup:
    """The current policy, current practice, every fixed panel, and then `others`."""
    arms = (chosen(work), *standards(work), *others)
    return Lineup(bench(work), work.policy, arms, yardstick(work))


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
