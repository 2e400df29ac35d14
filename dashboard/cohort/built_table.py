"""A cohort as a table with a row per patient, to look at and to download."""

import streamlit as st

from costq.cohort.cohort import Cohort

from .. import state, ui

_ROWS_SHOWN = 500


def built_table(cohort: Cohort, name: str) -> None:
    def first_rows() -> object:
        return cohort.to_frame().head(_ROWS_SHOWN).copy()

    st.dataframe(
        state.memo("table", first_rows, cohort, keep=1),
        hide_index=True,
        height=280,
        placeholder="",
        alt="The records as they were read, with a row for each patient",
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        ui.download_table("Download this table", cohort.to_frame, f"{name}-as-read.csv")
        if len(cohort) > _ROWS_SHOWN:
            st.caption(f"The first {_ROWS_SHOWN:,} rows. The download has them all.")
