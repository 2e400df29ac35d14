"""The report is made at a button, under a progress bar, and then offered.

Made at the download's own click, it could show no progress, and a browser gives up after 3 minutes.
"""

from collections.abc import Callable

import streamlit as st

from costq.comparison.evidence import Evidence
from costq.present.report.document import Request, render_report, with_other_methods
from costq.progress import stretch

from .. import state, ui
from ..analysis import Analysis


def offer(
    analysis: Analysis, evidence: Callable[[], Evidence], request: Request, compared: object
) -> None:
    """`compared` changes with the policies that are added. A report is kept until anything does."""
    asked = repr((analysis.digest, analysis.settings, compared, request.refitted is None))
    made: list[str] = state.memo("report", list, asked, keep=1)
    place = st.empty()
    if not made and place.button(
        "Make the report",
        icon=":material/description:",
        type="primary",
        help="One file for a committee, which opens offline and prints.",
        key="make_report",
    ):
        with place, ui.progress("Starting") as progress:
            everything = with_other_methods(evidence(), stretch(progress, 0.0, 0.5))
            made.append(render_report(everything, request, stretch(progress, 0.5, 1.0)))
    if made:
        with place:
            name = "costq-report.html"
            ui.download(
                "Download the report", lambda: made[0], name, mime="text/html", type="primary"
            )
