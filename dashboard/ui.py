"""The parts that pages are made of. Arguments are plain text unless they say otherwise."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from costq.cohort.files.export import csv_bytes
from costq.cohort.spec import Spec
from costq.notes import Note, warnings_among
from costq.present.style import CHART_CONFIG
from costq.present.text import markdown

from . import controls, state
from .fields import message
from .state import Analysis


def policy_page(title: str) -> Analysis:
    """Starts a page about the current policy: heading, cohort label, budget and prices."""
    analysis = state.current()
    page(title, analysis.spec)
    controls.sidebar(analysis)
    with st.container(key="phone_only"):
        controls.spending(analysis, "phone_budget")
    return analysis


def page(title: str, spec: Spec | None = None) -> None:
    """Starts any page. With a spec, it names the cohort and says whether it is synthetic."""
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        st.title(title, anchor=False, width="content")
        if spec:
            st.markdown(cohort_label(spec), width="content")
    if "analysis" in st.session_state:
        state.write_link()


def cohort_label(spec: Spec) -> str:
    """In Markdown."""
    name = markdown(spec.title.removesuffix(" (synthetic)") or "Your cohort")
    badge = " :orange-badge[:material/science: Synthetic data]" if spec.synthetic else ""
    return f":gray[{name}]{badge}"


def answer(sentence: str, *, key: str = "") -> None:
    """A page's answer, in large type. This takes Markdown: escape users' text and money."""
    st.container(key=f"answer{key}").markdown(sentence)


def banner(notes: Iterable[Note]) -> None:
    """The warnings among the notes: one line above a page's figures, which unfolds."""
    if found := warnings_among(notes):
        label = f":orange[These records may mislead: see why ({len(found)})]"
        with st.expander(label, icon=":material/warning:"):
            bullets(found)


def notes(found: Iterable[Note]) -> None:
    """The notes that the banner leaves out."""
    folded("What else to know", (note for note in found if note.severity == "info"))


def folded(title: str, lines: Iterable[str]) -> None:
    if unique := list(dict.fromkeys(lines)):
        with st.expander(f"{title} ({len(unique)})", icon=":material/info:"):
            bullets(unique)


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
    label: str, rows: pd.DataFrame | Callable[[], pd.DataFrame], name: str, *, index: bool = False
) -> None:
    def content() -> bytes:
        return csv_bytes(rows() if callable(rows) else rows, index=index, bom=True)

    download(label, content, name, mime="text/csv")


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
