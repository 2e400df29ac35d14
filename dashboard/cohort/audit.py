"""The audit of a cohort, on the page."""

import pandas as pd
import streamlit as st

from costq.audit.audit import Audit, audit
from costq.audit.decisions import CLOSED, THIN, WELL_SUPPORTED
from costq.cohort.cohort import Cohort
from costq.present.cohort.overlap import OVERLAP_CAPTION, overlap_figure
from costq.present.text import markdown, number, path_label, percent, whole

from .. import state, ui
from ..fields import message
from .built_table import built_table

_BADGES = {
    WELL_SUPPORTED: ":green-badge[:material/check: Well supported]",
    THIN: ":orange-badge[:material/warning: Thin]",
    CLOSED: ":red-badge[:material/block: Closed]",
}
_MOST_LINES = 14  # a longer table scrolls


def findings(cohort: Cohort) -> Audit:
    with st.spinner("Checking the records"):
        return state.memo("audit", lambda: audit(cohort), cohort.digest, _how_read(cohort), keep=3)


def show(cohort: Cohort) -> None:
    found = findings(cohort)
    ui.answer(markdown(f"{found.headline} {found.verdict}"), key="_audit")
    for warning in found.warnings:
        st.warning(message(warning), icon=":material/warning:")
    with st.expander("What the method assumes of the testing", icon=":material/stethoscope:"):
        st.markdown(markdown(found.assumption))
    reading = f"How the file was read{f' ({len(found.notes)} to check)' if found.notes else ''}"
    decisions, patterns, rows = st.tabs(["Decisions", "Who had which tests", reading])
    with decisions:
        _decisions(found)
    with patterns:
        _patterns(found)
    with rows:
        _reading(found)
        st.markdown("**The table as it was read**")
        built_table(cohort, "cohort-synthetic" if cohort.spec.synthetic else "cohort")


def _how_read(cohort: Cohort) -> tuple[object, ...]:
    """What the digest leaves out: two files can hold the same data and be read differently."""
    return cohort.reading.origin, cohort.reading.left_out, cohort.notes


def _decisions(found: Audit) -> None:
    rows = found.decisions
    shown = pd.DataFrame(
        {
            "Decision to order": rows["decision"].map(markdown),
            "Verdict": rows["verdict"].map(_BADGES),
            "Patients": rows["patients"].map(whole),
            "Effective": rows["effective_patients"].map(int).map(whole),
            "Clipped": rows["clipped"].map(whole),
            "Why": rows["reason"].map(lambda why: markdown(why[:1].upper() + why[1:])),
        }
    )
    st.table(
        shown if rows["reason"].any() else shown.drop(columns="Why"),
        hide_index=True,
        border="horizontal",
        height=520 if len(shown) > _MOST_LINES else "content",
        alt="How well the records support each decision to order a test",
    )
    st.caption(
        "**Patients** had the tests involved. They are weighted to stand for everyone, and uneven "
        "weights make them count for fewer: the **effective** number. **Clipped** weights were "
        "too large and were capped. A thin decision is less certain; a closed one is never taken."
    )
    _overlap(found)


def _overlap(found: Audit) -> None:
    names = list(found.decisions["decision"])
    left, right = st.columns([1, 2], gap="medium")
    left.markdown("**Were patients of every kind tested?**")
    chosen = left.selectbox("Decision", names)
    left.caption(OVERLAP_CAPTION)
    with right:
        alt = "Tested and untested patients, by their chance of having had the test"
        ui.chart(overlap_figure(found, [chosen]), key="overlap", alt=alt)


def _patterns(found: Audit) -> None:
    rows = found.patterns
    shown = {
        "Tests, in order": rows["path"].map(path_label),
        "Patients": rows["patients"].map(whole),
        "Share": rows["share"].map(percent),
    }
    if "events" in rows:
        shown["With the event"] = rows["events"].map(whole)
    else:
        shown["Mean outcome"] = rows["mean_outcome"].map(number)
    st.markdown(markdown(found.order))
    _table(pd.DataFrame(shown), "Patients on each testing path in the records")


def _reading(found: Audit) -> None:
    st.markdown(markdown(found.reading))
    if found.notes:
        ui.bullets(found.notes)
    rows = found.rows.assign(rows=found.rows["rows"].map(whole))
    rows = rows.set_axis(["Rows", "Number", "Where in the file"], axis=1)
    _table(rows.loc[:, rows.any()], "Rows read, left out and used")
    columns = found.columns.assign(**{c: found.columns[c].map(whole) for c in ("filled", "blank")})
    headings = ["Column", "Role", "Read as", "Filled", "Blank", "Values"]
    _table(columns.set_axis(headings, axis=1), "How each column was read")


def _table(rows: pd.DataFrame, alt: str) -> None:
    if len(rows) > 2 * _MOST_LINES:
        st.dataframe(rows, hide_index=True, alt=alt)
    else:
        ui.table(rows, alt=alt)
