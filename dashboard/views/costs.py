"""Costs and budget: what the policy does, spends and achieves."""

from functools import partial

import streamlit as st
from costq_dashboard import live, ui
from costq_dashboard.analysis import Analysis

from costq.present.costs import overview
from costq.present.pictures import draw
from costq.present.text import markdown, number
from costq.simulation.examples import EXAMPLES

PAGE = {
    "title": "Costs and budget",
    "icon": "payments",
    "place": 20,
    "help": "What we would advise, and what the policy does, costs and misses.",
}


def pinned(at: Analysis) -> str:
    rows = overview.side_by_side({**at.pinned_evidence(), "Your settings now": at.evidence})
    return draw("table", title="Pinned settings, side by side", rows=rows, own="Your settings now")


def more_measures(analysis: Analysis) -> None:
    ui.html(draw("table", title="", rows=overview.with_intervals(analysis.evidence)))
    st.caption(
        f"COST-Q learned the policy from {len(analysis.cohort):,} records: which test to order "
        "next for each patient, and when to stop. Every figure is held out: each patient is judged "
        "by a policy learned without them. Those who lack a result that the policy wants are stood "
        "in for by similar patients who have it. The cost weight is "
        f"{number(analysis.policy.cost_weight)}: the loss that one unit of spending has to save."
    )


analysis = ui.policy_page("Costs and budget", brief=False)
if analysis.example:
    st.sidebar.caption(markdown(EXAMPLES[analysis.example].description))
live.show(analysis, "glance", lambda at: overview.glance(at.evidence))
if analysis.settings.pins:
    live.show(analysis, "pinned", pinned, analysis.settings.pins)
ui.policy_notes(analysis)
more = st.expander(
    "All the measures, and what they mean", key="costs_more", on_change="rerun", type="compact"
)
if more.open:
    with more:
        more_measures(analysis)
evidence = analysis.evidence
with st.container(horizontal=True):
    ui.download(
        "Download the policy",
        analysis.policy.to_bytes,
        "policy.costq",
        help="It holds no patient's row. Open it on the Patient page, or with `costq apply`.",
    )
    ui.download_table(
        "Download these figures",
        partial(
            evidence.table, overview.all_metrics(evidence), None, overview.alternatives(evidence)
        ),
        f"{'synthetic-' * analysis.spec.synthetic}figures.csv",
        index=True,
    )
