"""Widgets on a test's results: which belong together, when they count, and what words mean."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import streamlit as st

from costq.cohort.guessing.outcome import column_values
from costq.cohort.values.labels import label_key
from costq.present.text import markdown
from costq.wording import listing

from ..fields import LABELS
from .draft import Draft

if TYPE_CHECKING:
    from .mapping import SpecForm

_MOST_OFFERS = 8


def offer_groups(draft: Draft) -> None:
    if not (groups := draft.loose_groups()[:_MOST_OFFERS]):
        return
    title = f"Columns that are blank for the same patients may be one test ({len(groups)})"
    with st.expander(title, icon=":material/join:"):
        for number, group in enumerate(groups):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(markdown(listing(group, most=12)), width="stretch")
                st.button(
                    "Make one test",
                    on_click=draft.group,
                    args=(group,),
                    disabled=not draft.has_room_for(group),
                    key=f"map_group{number}",
                )


def done_if(form: "SpecForm") -> None:
    rules: dict[str, list[str]] = form.part.get("done_if") or {}

    def store(names: list[str]) -> None:
        form.part["done_if"] = {name: rules.get(name, []) for name in names}

    st.multiselect(
        LABELS["done_if"],
        form.draft.table.columns,
        help="For when blanks cannot tell, as with boxes that are 0 on a form that nobody opened.",
        placeholder="A result is filled in",
        select_all=False,
        **form.bind("done_if", list(rules), store),
    )
    for name, values in rules.items():
        spelling = {label_key(value): value for value in column_values(form.draft.table, name)}
        chosen = list(dict.fromkeys(spelling.get(label_key(value), value) for value in values))
        st.multiselect(
            markdown(f"Values of {name} that mean done"),
            list(dict.fromkeys([*spelling.values(), *chosen])),
            select_all=False,
            **form.bind(f"done_if_{name}", chosen, partial(rules.__setitem__, name)),
        )


def word_values(form: "SpecForm", column: str) -> None:
    values = form.part.setdefault("values", {})

    def store(typed: str) -> None:
        values[column] = _parsed(typed)
        if not values[column]:
            del values[column]

    st.text_input(
        LABELS["values"],
        placeholder="NEG = 0; <LOD = 0.05",
        help="In the column chosen above. Put a semicolon between two words.",
        **form.bind("values", _written(values.get(column, {})), store),
    )
    if values:
        entries = (f"{name}: {_written(words)}" for name, words in values.items())
        st.caption(markdown(f"In {'. In '.join(entries)}."))


def _written(words: Mapping[str, Any]) -> str:
    return "; ".join(f"{word} = {number}".removesuffix(".0") for word, number in words.items())


def _parsed(typed: str) -> dict[str, float | str]:
    """What is no number stays as typed, for the spec to name."""
    words: dict[str, float | str] = {}
    for entry in filter(str.strip, typed.split(";")):
        word, number = entry.rsplit("=", 1) if "=" in entry else (entry, "")
        try:
            words[word.strip()] = float(number.replace(",", "."))
        except ValueError:
            words[word.strip()] = number.strip()
    return words
