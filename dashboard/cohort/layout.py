"""Widgets for exports that have several rows for a patient."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import PurePath
from typing import Any

import streamlit as st

from costq import InputError
from costq.cohort.cohort import Cohort
from costq.wording import count

from .. import guard, state, ui
from ..controls import mirror
from ..fields import LABELS, message
from ..hosting.session import WORKSPACES, workspace
from .built_table import built_table
from .draft import Draft

WHOLE, PIECE, RESULT = "A patient or a visit", "A form or a blood draw", "One result"
_COMBINE = {"first": "The first", "last": "The last"}
_MOST_DAYS = 36_500.0


def choices(draft: Draft) -> bool:
    """Whether the rows can be made into patients as things stand."""
    has_second = draft.export.results is not None
    kind = RESULT if draft.keys.get("results") else PIECE if draft.is_combined else WHOLE
    st.radio(
        "Each row of the results is" if has_second else "Each row is",
        (PIECE, RESULT) if has_second else (WHOLE, PIECE, RESULT),
        horizontal=True,
        help="A laboratory system gives a row for each result or each draw, and REDCap a row for "
        "each form. A patient's rows are then made into one.",
        **mirror("map_layout", kind, partial(_choose_kind, draft)),
    )
    if kind != WHOLE:
        with st.container(border=True, gap="xsmall"):
            if kind == RESULT:
                _result_columns(draft)
            _which_values(draft)
    try:
        with st.spinner("Making one row for each patient"):
            draft.rebuild()
    except InputError as error:
        st.info(message(error), icon=":material/arrow_upward:")
        return False
    if kind != WHOLE:
        size = f"{count(draft.export.rows, 'row')} make {count(len(draft.table), 'patient')}"
        st.markdown(f"**{size}.** Step 3 shows the table that is built from them.")
    return True


def table_built(draft: Draft) -> None:
    """With the columns in use, exactly as the policy would learn from them."""
    title = "The table that was built"
    with st.expander(
        title, icon=":material/table_view:", key="map_built", on_change="rerun"
    ) as expander:
        if expander.open:
            with guard.guarded(), st.spinner("Reading the records"):
                inputs = draft.export, draft.spec().to_toml()
                cohort = state.memo("built", partial(_read, draft), *inputs, keep=1)
                ui.bullets(n for n in cohort.notes if n.code in ("rows-combined", "rows-left-out"))
                built_table(cohort, PurePath(draft.file.name).stem)


def _read(draft: Draft) -> Cohort:
    with WORKSPACES.room(workspace(), draft.export.memory_to_read):
        return draft.cohort()


def _choose_kind(draft: Draft, kind: str) -> None:
    keys = draft.keys
    keys["results"] = {"name": None, "value": None} if kind == RESULT else None
    keys["combine"] = None if kind == WHOLE else keys.get("combine") or "first"
    if kind == WHOLE:
        keys.update(time=None, window=None)
    else:
        seen = draft.layout_seen()
        unset = {key: seen.get(key) for key in ("id", "time", "window") if not keys.get(key)}
        keys.update(unset, results=keys["results"] and seen.get("results", keys["results"]))


def _result_columns(draft: Draft) -> None:
    export, chosen = draft.export, draft.keys["results"]
    columns = (export.results or export.table).columns
    fields = {
        "name": ("Name of the result", "Such as the analyte. Its values become the columns."),
        "value": ("Its value", "Numbers and words may share this column."),
        "unit": ("Its unit", "Optional. A result that comes in two units is then pointed out."),
    }
    if export.results is not None:
        fields["id"] = ("Patient id in the results", "Only if that column has another name here.")
    for place, (key, (label, help)) in zip(st.columns(len(fields)), fields.items(), strict=True):
        with place:
            store = partial(chosen.__setitem__, key)
            _column(label, f"results_{key}", columns, chosen.get(key), store, help)


def _which_values(draft: Draft) -> None:
    export, keys = draft.export, draft.keys
    columns = (*export.table.columns, *(export.results.columns if export.results else ()))
    window = keys.get("window") or {}
    who, which, when, start, days = st.columns([3, 2, 3, 3, 2])

    def set_time(name: str | None) -> None:
        keys.update(time=name, window=keys.get("window") if name else None)

    def set_start(name: str | None) -> None:
        keys["window"] = {"from": name, "days": window.get("days", 1.0)} if name else None

    with who:
        help = "A blank id continues the row above, as with merged cells."
        store = partial(draft.assign, keys, "id")
        _column(LABELS["id"], "layout_id", export.table.columns, keys.get("id"), store, help)
    which.selectbox(
        LABELS["combine"],
        _COMBINE,
        index=None,
        format_func=_COMBINE.__getitem__,
        placeholder="Only one",
        help="Where a patient has several values of one thing.",
        **mirror("map_combine", keys.get("combine"), partial(keys.__setitem__, "combine")),
    )
    with when:
        help = "Says which value is first, and in which order the tests were done."
        _column(LABELS["time"], "time", columns, keys.get("time"), set_time, help)
    with start:
        help = "Such as the admission. Results from before it, or after the window, are left out."
        untimed = not keys.get("time")
        _column(LABELS["window"], "window", columns, window.get("from"), set_start, help, untimed)
    days.number_input(
        "For (days)",
        min_value=0.0,
        max_value=max(_MOST_DAYS, window.get("days", 0.0)),
        step=1.0,
        format="%g",
        disabled=not window,
        help="Only the results that would be known when the decision is made should count.",
        **mirror("map_days", window.get("days", 1.0), partial(window.__setitem__, "days")),
    )


def _column(
    label: str,
    key: str,
    columns: Sequence[str],
    chosen: str | None,
    store: Callable[[Any], None],
    help: str,
    disabled: bool = False,
) -> None:
    options = list(dict.fromkeys([*columns, *filter(None, [chosen])]))
    bound = mirror(f"map_{key}", chosen, store)
    st.selectbox(label, options, None, help=help, placeholder="None", disabled=disabled, **bound)
