"""The form for the baseline or for one test, built from the cohort's own columns."""

from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from costq.cohort.schema import Column
from costq.errors import InputError
from costq.policy.facts import PolicyFacts
from costq.policy.visit import Value, VisitEntry, read_entry
from costq.present.patient import words
from costq.present.patient.calculators import YES_OR_NO, Calculator, ClinicalScore, scores_in
from costq.present.text import markdown, with_unit

from .visit_log import VisitLog

_LONGEST_ROW = 13  # characters of category labels that fit side by side as buttons
_MOST_BUTTONS = 4


@dataclass
class EntryForm:
    facts: PolicyFacts
    log: VisitLog
    test: int | None  # None for the baseline

    def __post_init__(self) -> None:
        columns = enumerate(self.facts.schema.columns)
        self._columns = {place: column for place, column in columns if column.test == self.test}
        self._scores = scores_in(self.facts)
        self._earlier = self.log.typed.get(self.test, {})
        self._fields: list[str] = []
        self._calculators: dict[int, Calculator] = {}

    def draw(self) -> None:
        for place, column in self._columns.items():
            if column.name in self._scores:
                self._offer_calculator(place, self._scores[column.name])
        with st.form("patient_form", border=False):
            with st.container(horizontal=True, vertical_alignment="bottom", key="patient_fields"):
                for place, column in self._columns.items():
                    if place in self._calculators:
                        self._parts(place)
                    else:
                        self._field(place, column)
            may_be_blank = self.test is None or len(self._columns) > 1
            if may_be_blank and len(self._calculators) < len(self._columns):
                st.caption("Leave blank whatever is unknown.")
            if self.log.error:
                st.error(markdown(self.log.error), icon=":material/error:")
                self.log.error = ""
            with st.container(horizontal=True):
                self._buttons()

    def _key(self, field: str) -> str:
        return f"patient_{self.log.page}_{self.test}_{field}"

    def _track(self, field: str) -> str:
        """A widget's key. While an entry is edited, the widget starts at what was typed for it."""
        self._fields.append(field)
        if field in self._earlier:
            st.session_state.setdefault(self._key(field), self._earlier[field])
        return self._key(field)

    def _offer_calculator(self, place: int, score: ClinicalScore) -> None:
        if not st.toggle(score.invitation, key=self._track(f"{place}_calculate")):
            return
        by_title = {calculator.title: calculator for calculator in score.calculators}
        title = next(iter(by_title))
        if len(by_title) > 1:
            title = st.selectbox("Version", by_title, key=self._track(f"{place}_version"))
        self._calculators[place] = by_title[title]
        if by_title[title].caution:
            st.caption(f":material/warning: {by_title[title].caution}")

    def _parts(self, place: int) -> None:
        for part in self._calculators[place].parts:
            key, label = self._track(f"{place}_{part.keyword}"), with_unit(part.label, part.unit)
            if part.unit:
                st.text_input(label, placeholder=part.hint, autocomplete="off", key=key)
            else:
                st.segmented_control(label, YES_OR_NO, key=key, width="stretch")

    def _field(self, place: int, column: Column) -> None:
        spec, key = self.facts.spec, self._track(str(place))
        label = markdown(with_unit(words.label_of(spec, column.name), words.unit_of(spec, column)))
        choices = column.categories or (("0", "1") if column.zero_one else ())
        if not choices:
            hint = "" if column.empty else f"records: {words.range_seen(self.facts, place)}"
            st.text_input(label, placeholder=hint, max_chars=40, autocomplete="off", key=key)
        elif len(choices) <= _MOST_BUTTONS and len("".join(choices)) <= _LONGEST_ROW:
            st.segmented_control(label, choices, format_func=markdown, key=key, width="stretch")
        else:
            st.selectbox(label, choices, index=None, placeholder="Unknown", key=key)

    def _buttons(self) -> None:
        log, editing = self.log, self.log.editing
        label = "Save" if editing else "Get advice" if self.test is None else "Add result"
        st.form_submit_button(label, type="primary", on_click=self._submit)
        if editing:
            st.form_submit_button("Cancel", on_click=log.edit, args=(None,))
            if self.test is not None:
                st.form_submit_button("Remove", on_click=log.remove, args=(editing,))
        elif self.test is not None:
            refusal = VisitEntry(self.test, None)
            st.form_submit_button("Refused or unavailable", on_click=log.record, args=(refusal,))

    def _submit(self) -> None:
        typed = {field: st.session_state.get(self._key(field)) for field in self._fields}
        try:
            self.log.record(self._read(typed), typed)
        except InputError as error:
            self.log.error = str(error)

    def _read(self, typed: dict[str, Any]) -> VisitEntry:
        schema, notes = self.facts.schema, []
        values: dict[str, Value] = {}
        for place, column in self._columns.items():
            values[column.name] = typed.get(str(place))
            if calculator := self._calculators.get(place):
                parts = {p.keyword: typed[f"{place}_{p.keyword}"] for p in calculator.parts}
                values[column.name], note = calculator.work_out(parts)
                notes.append(note)
        entry = read_entry(schema, self.test, values)
        for name, value in (entry.values or {}).items():
            if name in self._scores:
                self._scores[name].check(words.label_of(schema.spec, name), value)
        return replace(entry, notes=(*notes, *entry.notes))
