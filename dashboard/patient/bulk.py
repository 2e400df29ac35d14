"""Advice for an uploaded list of patients."""

from io import BytesIO

import numpy as np
import pandas as pd
import streamlit as st

from costq.cohort.files.export import csv_bytes
from costq.cohort.spec import predictors
from costq.policy.patient_list import ListAdvice, advise_list
from costq.present.patient import words
from costq.present.text import markdown, money, path_label, with_unit
from costq.wording import count, listing

from .. import state, ui, uploads
from ..fields import message
from ..guard import guarded
from ..hosting.capacity import to_read
from ..hosting.session import WORKSPACES, workspace
from .in_use import PolicyInUse

_ROWS_SHOWN = 2000


def bulk_advice(in_use: PolicyInUse) -> None:
    spec = in_use.policy.spec
    is_long = bool(spec.combine or spec.results)
    keys = f"patient_list_{in_use.records}", f"patient_results_{in_use.records}"
    also = ", or laid out as the records were" * is_long
    uploads.table_box(f"A table with one row for each patient{also}", keys[0])
    if is_long:
        uploads.table_box("Their results, if they are in a second file", keys[1])
    upload, results = map(uploads.uploaded, keys)
    if upload is None:
        _what_to_upload(in_use)
        return
    with guarded(), st.spinner("Reading the list"):
        # The key holds the policy itself, so no later one can be mistaken for it.
        inputs = upload.file_id, results and results.file_id, in_use.policy
        listed = state.memo("list", lambda: _advise(in_use, upload, results), *inputs, keep=1)
        ui.answer(markdown(words.list_sentence(in_use.facts, listed, in_use.threshold)))
        _warn(listed)
        orders = listed.orders(in_use.policy)
        if len(orders):
            shown = {
                "Order next": orders.index,
                "Patients": [f"{patients:,}" for patients in orders["patients"]],
                "Cost": [money(cost, spec.currency) for cost in orders["cost"]],
            }
            ui.table(pd.DataFrame(shown), alt="The tests to order next")
        ui.download_table("Download the advice", listed.table, "advice.csv")
        _rows(in_use, listed)


def _advise(in_use: PolicyInUse, upload: BytesIO, results: BytesIO | None) -> ListAdvice:
    size = to_read(*(file.getvalue() for file in (upload, results) if file))
    with WORKSPACES.room(workspace(), size):
        return advise_list(in_use.policy, upload, results)


def _what_to_upload(in_use: PolicyInUse) -> None:
    spec = in_use.policy.spec
    results = predictors(spec)[len(spec.baseline) :]
    st.markdown(
        markdown(
            f"It needs a column for {listing(spec.baseline, most=30)}. Give the results so far "
            f"under {listing(results, most=30)}, and leave them blank where a test is not done. "
            "No outcome is needed. Each patient gets the next test, or a final "
            f"{words.quantity(in_use.facts)}."
        )
    )
    header = pd.DataFrame(columns=[*filter(None, [spec.id]), *predictors(spec)])
    ui.download("Download an empty list", csv_bytes(header), "patients.csv", mime="text/csv")


def _warn(listed: ListAdvice) -> None:
    if unsupported := int((~listed.advice["supported"] & ~listed.unread).sum()):
        st.warning(
            f"The records may not support the advice for {count(unsupported, 'patient')}. The "
            "table gives the reason.",
            icon=":material/warning:",
        )
    for note in listed.notes:  # in the open: one may say that results in hand were not used
        show, icon = (st.warning, "warning") if note.severity == "warning" else (st.info, "info")
        show(message(note), icon=f":material/{icon}:")


def _rows(in_use: PolicyInUse, listed: ListAdvice) -> None:
    facts, advice = in_use.facts, listed.advice.head(_ROWS_SHOWN)
    finished, unread = listed.finished.head(_ROWS_SHOWN), listed.unread.head(_ROWS_SHOWN)
    shown = {"Row": listed.labels.iloc[:_ROWS_SHOWN, 0]}
    if listed.labels.shape[1] > 1:
        shown["Id"] = listed.labels.iloc[:_ROWS_SHOWN, 1]
    shown["Next step"] = np.select(
        [unread, finished], ["No advice", "Stop"], "Order " + advice["next_test"]
    )
    shown["risk"] = advice["risk"] * (100 if facts.binary else 1)
    if in_use.threshold is not None:
        side = np.where(listed.reach(in_use.threshold).head(_ROWS_SHOWN), "At or above", "Below")
        shown["Threshold"] = np.where(finished, side, "Not yet known")
    if not advice["supported"].all():
        shown["Caution"] = advice["reason"]
    shown["Results used"] = advice["path"].map(path_label).mask(unread, "")
    shown[with_unit("Their cost", facts.spec.currency)] = advice["cost"]
    risk = st.column_config.NumberColumn(
        words.quantity(facts).capitalize(), format="%.1f%%" if facts.binary else "%.4g"
    )
    st.dataframe(
        pd.DataFrame(shown),
        hide_index=True,
        column_config={"risk": risk, "Caution": st.column_config.TextColumn(width=340)},
        placeholder="",
        alt="Advice for each patient",
    )
    if len(listed.advice) > _ROWS_SHOWN:
        st.caption(f"The first {_ROWS_SHOWN:,} rows. The download has them all.")
