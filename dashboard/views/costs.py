"""Costs and budget: what the policy does, spends and achieves."""

import pandas as pd
import streamlit as st
from costq_dashboard import ui
from costq_dashboard.fields import message

from costq.comparison.evidence import ALWAYS_ALL, ALWAYS_STOP, COSTQ, COUNTS, PRACTICE
from costq.notes import warnings_among
from costq.present.costs import overview
from costq.present.text import markdown, number
from costq.simulation.examples import EXAMPLES

PAGE = {
    "title": "Costs and budget",
    "icon": "payments",
    "place": 20,
    "help": "What the policy does, costs and misses.",
}

analysis = ui.policy_page("Costs and budget")
if analysis.example:
    st.sidebar.caption(markdown(EXAMPLES[analysis.example].description))
spec, currency, policy = analysis.spec, analysis.settings.currency, analysis.policy
headline = overview.headline_measures(spec, analysis.binary, currency)
further = overview.further_measures(analysis.binary)

with st.spinner("Following the patients through the policy"):
    evidence = analysis.evidence
metrics = [*headline, "cases_found"] if analysis.binary else list(headline)
own = evidence.table(metrics, policies=[COSTQ])
figures = own.loc[COSTQ]
rival, most = evidence.best_panel, evidence.policies[-1]  # every test, unless that is ruled out
plain = {COSTQ: "This policy", ALWAYS_STOP: "No tests", ALWAYS_ALL: "Every test"}
names = {name: plain.get(name, name) for name in (COSTQ, ALWAYS_STOP, rival, PRACTICE, most)}
beside = evidence.table(list(headline), policies=list(names)[1:])
people = overview.people_by_path(evidence.path_shares())

st.caption(
    f"From {len(analysis.cohort):,} records, COST-Q has learned a policy: which test to order next "
    "for each patient, and when to stop. Change the budget or a price to see what it does."
)
threshold = evidence.threshold
ui.answer(overview.sentence(spec, currency, people, figures["estimate"], threshold))
# A small remainder would seem to contradict the held-out cost, so it waits among the notes.
if figures.loc["cost", "upper"] < (policy.budget or 0):
    for note in (note for note in policy.notes if note.code == "budget-left"):
        st.markdown(f":gray[:material/savings: {markdown(note)}]")
warnings = warnings_among(policy.notes)
if warnings:
    st.markdown(":orange[:material/warning: These records may mislead: read the warnings below.]")

with st.container(horizontal=True, key="cards"):
    for metric, measure in headline.items():
        unit = " :small[of 1,000 patients]" if metric in COUNTS else ""
        st.metric(
            markdown(measure.label),
            markdown(measure.write(figures.loc[metric, "estimate"])) + unit,
            delta_description=markdown(f"95% interval: {measure.interval(figures.loc[metric])}"),
            help=markdown(measure.meaning),
            border=True,
        )

left, right = st.columns([2, 3], gap="medium")
with left:
    st.subheader(
        "Who has which tests",
        anchor=False,
        help="Each patient follows a policy learned without them. The one that you download "
        "learned from everyone and can take other paths: the Paths page says when it does.",
    )
    bars = overview.path_bars(people, analysis.tests)
    ui.chart(bars, key="path_bars", alt="Patients on each testing path, of 1,000")
with right, st.container(key="alternatives"):
    st.subheader("Beside the alternatives", anchor=False)
    table = overview.side_by_side(pd.concat([own, beside]), headline, names)
    ui.table(table, alt="The policy beside fixed panels and current practice")
    st.caption(
        ("Counts are of 1,000 patients. " if analysis.binary else "")
        + (
            markdown(f"“{rival}” is the most accurate fixed panel within the budget.") + " "
            if rival not in plain
            else ""
        )
        + "Current practice is the tests that patients really had, read by the same models. "
        "Small gaps may be chance: the Compare page tests them."
    )

for warning in warnings:
    st.warning(message(warning), icon=":material/warning:")
ui.notes(policy.notes)
more = st.expander(
    "More measures, and how they are estimated",
    icon=":material/function:",
    key="costs_more",
    on_change="rerun",  # so that a moving slider does not wait for what is folded away
)
if more.open:
    with more:
        rest = evidence.table(list(further), policies=[COSTQ]).loc[COSTQ]
        ui.table(overview.with_intervals(rest, further), alt="Further measures of the policy")
        st.caption(
            "Every figure is held out: each patient is judged by a policy learned without them. "
            "Those who lack a result that the policy wants are stood in for by similar patients "
            f"who have it. The cost weight is {number(policy.cost_weight)}: the loss that one "
            "unit of spending has to save."
        )
with st.container(horizontal=True):
    ui.download(
        "Download the policy",
        policy.to_bytes,
        "policy.costq",
        help="It holds no patient's row. Open it on the Patient page, or with `costq apply`.",
    )
    source = "synthetic-" if spec.synthetic else ""
    ui.download_table(
        "Download these figures",
        lambda: pd.concat([evidence.table(list(headline | further), policies=[COSTQ]), beside]),
        f"{source}figures.csv",
        index=True,
    )
