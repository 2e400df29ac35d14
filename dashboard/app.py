"""The router. Each page is a script under views/."""

from importlib.resources import files
from pathlib import Path

import streamlit as st
from costq_dashboard import guard

from costq.engine.blas import on_one_blas_thread

ASSETS = files("costq_assets")
PAGES = (
    ("cohort", "Cohort", "table_view", "Choose or upload records, and see what they support."),
    ("costs", "Costs and budget", "payments", "What the policy does, costs and misses."),
    ("paths", "Paths", "account_tree", "Who has which tests, and the policy as a flow chart."),
    ("tradeoffs", "Trade-offs", "show_chart", "What more or less spending would buy."),
    ("compare", "Compare", "balance", "The policy beside current practice and other choices."),
    ("patient", "Patient", "person", "The next step for one patient, or for a list."),
    ("learn", "Learn", "school", "How the method works, on simulated patients."),
)

st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"), icon_image=str(ASSETS / "icon.svg"), size="large")
st.html(Path(str(ASSETS / "dashboard.css")))

page = st.navigation(
    [
        st.Page(
            f"views/{name}.py",
            title=title,
            icon=f":material/{icon}:",
            help=summary,
            default=name == "costs",
        )
        for name, title, icon, summary in PAGES
    ],
    position="top",
)
st.set_page_config(page_title=f"{page.title} · COST-Q")

with guard.guarded():
    on_one_blas_thread(page.run)()
st.caption("For research and teaching. COST-Q is not a medical device.")
