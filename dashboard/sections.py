"""A `Section` on the page, and the widgets for its inputs."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from costq.present.compare.topic import Choice, Input, Ranges, Slider, Switch
from costq.present.pictures import draw
from costq.present.section import Section
from costq.present.text import markdown

from . import live, state, ui
from .analysis import Analysis
from .controls import mirror


def ask_for(asked: Input, width: int = 300, *, labelled: bool = True) -> Any:
    """Draws an input. Its value is kept in the settings, so the report gets it too."""
    value = asked.among(state.current().settings.inputs)
    if isinstance(asked, Ranges):
        for end in asked.ends(ask_for(asked.things)):
            ask_for(end)
        return value
    bound = mirror(f"input_{asked.name}", value, lambda new: state.choose(**{asked.name: new}))
    label = markdown(asked.label)
    if isinstance(asked, Switch):
        st.toggle(label, value, **bound)
    elif isinstance(asked, Slider):
        steps, name_of = list(asked.options), asked.options.__getitem__
        st.select_slider(label, steps, value, name_of, width=560, **bound)
    elif not isinstance(asked, Choice):
        limits = float(asked.least), float(asked.most), value, float(asked.step)
        st.number_input(label, *limits, format="%.12g", width=220, **bound)
    elif len(options := list(asked.options)) > 1:
        place, name_of = options.index(value), asked.options.__getitem__
        bound["label_visibility"] = "visible" if labelled else "collapsed"
        st.selectbox(label, options, place, name_of, width=width, **bound)
    return value


def show(
    analysis: Analysis,
    name: str,
    make: Callable[[Analysis], Section],
    *inputs: object,
    open_tables: int = 0,
    large: bool = False,
    follow: bool = False,
    beside: Sequence[Input] = (),
) -> tuple[Section, DeltaGenerator]:
    """`inputs` are as for `live.show`. With `follow`, it must hold no Plotly figure.

    Gives the section, and the row below it that holds the inputs `beside` and the downloads.
    """

    def made(at: Analysis) -> Section:
        return at.memo("section", lambda: make(at), name, repr(inputs))

    def as_html(at: Analysis) -> str:
        return draw("section", shown=made(at), open_tables=open_tables, large=large)

    with live.waiting(analysis, name, *inputs) if follow else st.spinner("Working it out"):
        section = made(analysis)
    if section.is_html:
        live.show(analysis, name, as_html, *inputs, follow=follow)
    else:
        ui.html(draw("lead", sentence=section.answer, large=large))
        columns = st.columns(len(section.figures), gap="medium")
        for place, (alt, drawn) in enumerate(section.figures.items()):
            with columns[place]:
                ui.chart(drawn, key=f"{name}_{place}", alt=alt)
        ui.html(draw("details", shown=section, open_tables=open_tables))
    with (row := st.container(horizontal=True, vertical_alignment="bottom")):
        for asked in beside:
            ask_for(asked)
        for file, rows in section.downloads.items():
            ui.download_table(f"{file}.csv", rows, f"{file}.csv", type="tertiary")
    return section, row
