"""The parts that pages are made of. Arguments are plain text unless they say otherwise."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from markupsafe import Markup
from streamlit.delta_generator import DeltaGenerator

from costq.cohort.files.export import csv_bytes
from costq.cohort.spec import Spec
from costq.notes import Note, warnings_among
from costq.present.advice import advice_html
from costq.present.pictures import draw
from costq.present.style import CHART_CONFIG
from costq.present.text import markdown

from . import controls, live, pins, state
from .analysis import Analysis
from .fields import in_page_terms, message
from .settings import HEALTH


def policy_page(title: str, *, brief: bool = True, follow: bool = True) -> Analysis:
    """Starts a page about the current policy: heading, settings, and what we would advise.

    Without `follow`, for a page that only uses the policy, the advice waits for the budget slider's
    release and nothing is pinned.
    """
    analysis = state.current()
    heading = page(title, analysis.spec)
    if analysis.settings.goal == HEALTH and analysis.illustrative:
        heading.markdown(":orange-badge[Costs and health are illustrative]", width="content")
    controls.sidebar(analysis)
    with st.container(key="phone_only"):
        controls.spending(analysis, "phone_budget")

    def advice(at: Analysis) -> str:
        return advice_html(at.evidence, reword=in_page_terms, brief=brief, button=True)

    live.show(analysis, "advice", advice, brief, follow=follow)
    if follow:
        with heading:
            st.space("stretch")
            pins.control(analysis)
    return analysis


def page(title: str, spec: Spec | None = None) -> DeltaGenerator:
    """Starts any page, and gives its top row. With a spec, it names the cohort."""
    with (heading := st.container(horizontal=True, vertical_alignment="center", gap="small")):
        st.title(title, anchor=False, width="content")
        if spec:
            st.markdown(cohort_label(spec), width="content")
    if "analysis" in st.session_state:
        state.write_link()
    return heading


def cohort_label(spec: Spec) -> str:
    """In Markdown."""
    name = markdown(spec.title.removesuffix(" (synthetic)") or "Your cohort")
    badge = " :orange-badge[:material/science: Synthetic data]" if spec.synthetic else ""
    return f":gray[{name}]{badge}"


def answer(sentence: str, *, key: str = "") -> None:
    """A page's answer, in large type. This takes Markdown: escape users' text and money."""
    st.container(key=f"answer{key}").markdown(sentence)


def tabs(shows: Mapping[str, Callable[[Analysis], None]], page: str, analysis: Analysis) -> None:
    """Only the open one is worked out."""
    drawn = st.tabs(list(shows), key=f"{page}_section", on_change="rerun")
    for tab, show in zip(drawn, shows.values(), strict=True):
        if tab.open:
            with tab:
                show(analysis)


def html(content: Markup) -> None:
    """A part of assets/parts.html. Streamlit strips SVG here, so plots go through `live.show`."""
    st.html(draw("scope", content=content))


def banner(notes: Iterable[Note]) -> None:
    """The warnings, for a page that gives no advice for them to stand beside."""
    if found := warnings_among(notes):
        html(draw("warnings", lines=[in_page_terms(note) for note in found]))


def notes(found: Iterable[Note]) -> Markup:
    """The notes that are no warnings, folded away."""
    lines = dict.fromkeys(in_page_terms(note) for note in found if note.severity == "info")
    return draw("folded", title="What else to know", lines=list(lines))


def policy_notes(analysis: Analysis) -> None:
    """Ends a page about the current policy."""
    live.show(analysis, "notes", lambda at: notes(at.evidence.notes))


def bullets(lines: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {message(line)}" for line in lines))


def chart(figure: go.Figure, *, key: str, alt: str) -> None:
    """`alt` says what the chart shows, for a screen reader."""
    st.plotly_chart(figure, key=key, alt=alt, config=CHART_CONFIG)


def table(rows: pd.DataFrame, *, alt: str, index: bool = False) -> None:
    """A short table whose cells wrap. Format its numbers first; long ones suit `st.dataframe`."""
    shown = rows.reset_index() if index else rows
    st.table(
        shown.map(markdown).rename(columns=markdown), hide_index=True, border="horizontal", alt=alt
    )


def download(
    label: str, content: bytes | str | Callable[[], bytes | str], name: str, **options: Any
) -> None:
    """A download button. A function is called only at the click, and cannot use `st` or `memo`."""
    options = {"icon": ":material/download:", "key": f"download_{name}", **options}
    st.download_button(label, content, file_name=name, on_click="ignore", **options)


def download_table(
    label: str,
    rows: pd.DataFrame | Callable[[], pd.DataFrame],
    name: str,
    *,
    index: bool = False,
    **options: Any,
) -> None:
    def content() -> bytes:
        return csv_bytes(rows() if callable(rows) else rows, index=index, bom=True)

    download(label, content, name, mime="text/csv", **options)


@contextmanager
def progress(first_text: str) -> Iterator[Callable[[float, str], None]]:
    """Yields a `progress(fraction, text)` function, and clears its bar at the end."""
    bar = st.progress(0.0, markdown(first_text))

    def report(fraction: float, text: str) -> None:
        bar.progress(min(max(fraction, 0.0), 1.0), markdown(text))

    try:
        yield report
    finally:
        bar.empty()
