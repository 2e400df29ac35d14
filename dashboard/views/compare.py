"""Compare: the policy beside current practice, fixed panels and whatever the visitor adds."""

from functools import partial

import streamlit as st
from costq_dashboard import sections, ui
from costq_dashboard.compare import added

from costq.comparison.evidence import Evidence
from costq.present.compare import findings
from costq.present.compare.topic import Context, Topic, topics
from costq.present.report.document import render_report
from costq.present.text import markdown

PAGE = {
    "title": "Compare",
    "icon": "balance",
    "place": 50,
    "help": "The policy beside current practice and other choices.",
}


def show_topics(context: Context) -> None:
    by_tab: dict[str, dict[str, Topic]] = {}
    for topic in topics(context.evidence):
        by_tab.setdefault(topic.tab or topic.title, {})[topic.title] = topic
    tabs = st.tabs(list(by_tab), key="compare_section", on_change="rerun")
    for tab, (name, own) in zip(tabs, by_tab.items(), strict=True):
        if tab.open:
            with tab:
                title = next(iter(own))
                if len(own) > 1:
                    title = st.pills(
                        name,
                        own,
                        default=title,
                        required=True,
                        label_visibility="collapsed",
                        key=f"compare_topic_{name}",
                    )
                show_topic(own[title], context)


def show_topic(topic: Topic, context: Context) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        values = {own.name: sections.ask_for(own) for own in topic.inputs(context)}
    section = topic.make(context, **values)
    st.markdown(markdown(section.answer))
    sections.show(section, f"compare_{topic.place}", open_tables=topic.open_tables)


def report(own: Evidence, reference: str, chosen: dict[str, object]) -> str:
    """With the other methods too, whether or not the page shows them."""
    return render_report(own.with_flow_chart().with_rivals(), reference, chosen)


analysis = ui.policy_page("Compare")
banner = st.container()
answer = st.container()
with st.container(horizontal=True, vertical_alignment="bottom"):
    choice = st.container(width=280)
    adding = st.toggle("Add policies or a rule of your own", key="compare_adding")
    st.space("stretch")
    download = st.container(width="content")
if adding:
    with st.container(border=True):
        added.panel(analysis)

with answer, st.spinner("Following each policy through the held-out records"):
    own = added.with_own(analysis)
    everything = added.with_methods(own)
reference = choice.selectbox(
    "Compare with",
    everything.policies[1:],
    key=f"compare_reference_{analysis.digest}",
    persist_state="session",
)
evidence = everything.leading(keep=reference)
words = findings.words_of(evidence)
with answer:
    ui.answer(markdown(findings.headline(evidence, reference, words)))
    ui.bullets(findings.findings(everything, words))
with download:
    ui.download(
        "Download the report",
        partial(report, own, reference, analysis.settings.inputs),
        "costq-report.html",
        mime="text/html",
        type="primary",
        help="One file that opens offline and prints. It takes some seconds to make.",
    )

show_topics(Context(evidence, reference, words))
ui.folded("What each policy is", findings.descriptions(evidence, everything, words))
notes = evidence.notes
with banner:
    ui.banner(notes)
ui.notes(notes)
