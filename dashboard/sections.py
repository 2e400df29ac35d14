"""A `Section` on the page, and the widgets for its inputs."""

from typing import Any

import pandas as pd
import streamlit as st

from costq.present.compare.topic import Amount, Choice, Input
from costq.present.section import Section
from costq.present.text import markdown

from . import state, ui
from .controls import mirror


def ask_for(asked: Input) -> Any:
    """Draws an input. Its value is kept in the settings, so the report gets it too."""
    chosen = state.current().settings.inputs
    value: Any = chosen.get(asked.name, asked.default)
    if isinstance(asked, Choice) and value not in asked.options:
        value = asked.default

    def store(new: object) -> None:
        state.ask(inputs={**state.current().settings.inputs, asked.name: new})

    label, bound = markdown(asked.label), mirror(f"input_{asked.name}", value, store)
    if isinstance(asked, Amount):
        limits = float(asked.least), float(asked.most), float(value), float(asked.step)
        st.number_input(label, *limits, format="%g", width=220, **bound)
    elif not isinstance(asked, Choice):
        st.toggle(label, value, **bound)
    elif len(options := list(asked.options)) > 1:
        st.selectbox(
            label, options, options.index(value), asked.options.__getitem__, width=340, **bound
        )
    return value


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
