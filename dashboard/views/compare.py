"""Compare: the policy beside current practice, fixed panels and whatever the visitor adds."""

from contextlib import nullcontext
from functools import partial

import streamlit as st
from costq_dashboard import live, refitting, sections, ui
from costq_dashboard.analysis import Analysis
from costq_dashboard.compare import added, report

from costq.comparison.evidence import Evidence
from costq.present.compare import findings
from costq.present.compare.topic import Choice, Context, Topic, topics
from costq.present.measure_words import Words
from costq.present.pictures import draw
from costq.present.report.document import Request

PAGE = {
    "title": "Compare",
    "icon": "balance",
    "place": 50,
    "help": "The policy beside current practice and other choices.",
}


def context(at: Analysis) -> Context:
    everything = added.everything(at, others)
    reference = references(everything).among(at.settings.inputs)
    return Context(everything.leading(keep=reference), reference, Words.of(at.policy), refitted)


def references(everything: Evidence) -> Choice:
    against = {name: f"Against {findings.mention(name)}" for name in everything.policies[1:]}
    return Choice("reference", "Compare with", against)


def footer(at: Analysis) -> str:
    shown = context(at).evidence
    lines = findings.descriptions(shown, added.everything(at, others))
    return draw("folded", title="What each policy is", lines=lines) + ui.notes(shown.notes)


def show_tab(tab: str, own: dict[str, Topic], analysis: Analysis) -> None:
    title = next(iter(own))
    if len(own) > 1:
        key = f"compare_topic_{tab}"
        title = st.pills(
            tab, own, default=title, required=True, label_visibility="collapsed", key=key
        )
    topic = own[title]
    values = {}
    if inputs := topic.inputs(context(analysis)):
        with st.container(horizontal=True, vertical_alignment="bottom"):
            values = {asked.name: sections.ask_for(asked) for asked in inputs}
    sections.show(
        analysis,
        f"compare_{topic.place}",
        lambda at: topic.make(context(at), **values),
        (compared, values, topic.refits and refitted is not None),
        large=True,
        follow=quick and topic.follows,
    )
    if topic.refits and refitted is None:
        refitting.offer(analysis)


analysis = ui.policy_page("Compare")
refitted = refitting.done(analysis)
with st.container(horizontal=True, vertical_alignment="center"):
    choice = st.container(width=260)
    adding = st.toggle("Add policies or a rule of your own", key="compare_adding")
    st.space("stretch")
    download = st.container(width=300, horizontal_alignment="right", key="report")
if adding:
    with st.container(border=True):
        added.panel(analysis)

others = added.added(analysis)
quick = not added.has_methods(analysis)  # they are learned anew for each budget
with nullcontext() if quick else st.spinner("Learning the other methods"):
    everything = added.everything(analysis, others)
with choice:
    reference = sections.ask_for(references(everything), width=260, labelled=False)
compared = reference, added.signature(analysis, others)
ui.banner(note for note in context(analysis).evidence.notes if note not in analysis.evidence.notes)
request = Request(
    reference, analysis.settings.inputs, analysis.pinned_evidence(), analysis.illustrative, refitted
)

by_tab: dict[str, dict[str, Topic]] = {}
for topic in topics(everything):
    by_tab.setdefault(topic.tab or topic.title, {})[topic.title] = topic
ui.tabs({tab: partial(show_tab, tab, own) for tab, own in by_tab.items()}, "compare", analysis)
live.show(analysis, "compared", footer, compared, follow=quick)
with download:  # last, so that the page stands while the report is made
    report.offer(analysis, lambda: added.with_own(analysis, others), request, compared)
