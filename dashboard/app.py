"""The router. Each page is a script under views/, which names itself in `PAGE`."""

import ast
from importlib.resources import files
from pathlib import Path
from typing import Any

import streamlit as st
from costq_dashboard import guard, visit

from costq.engine.blas import on_one_blas_thread

ASSETS = files("costq_assets")


@st.cache_data(show_spinner=False)
def menu(folder: Path) -> dict[str, dict[str, Any]]:
    """Each script's `PAGE`, in order. It is read, not run: only the open page's script runs."""
    pages = {
        script.stem: ast.literal_eval(node.value)
        for script in folder.glob("*.py")
        for node in ast.parse(script.read_bytes()).body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "PAGE"
    }
    return dict(sorted(pages.items(), key=lambda item: item[1]["place"]))


st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"), icon_image=str(ASSETS / "icon.svg"), size="large")
for sheet in ("parts.css", "dashboard.css"):
    st.html(Path(str(ASSETS / sheet)))

page = st.navigation(
    [
        st.Page(
            f"views/{name}.py",
            title=entry["title"],
            icon=f":material/{entry['icon']}:",
            help=entry["help"],
            default=name == "costs",
        )
        for name, entry in menu(Path(__file__).with_name("views")).items()
    ],
    position="top",
)
st.set_page_config(page_title=f"{page.title} · COST-Q")

with guard.guarded():
    visit.arrive(page.url_path)
    on_one_blas_thread(page.run)()
with guard.guarded():
    visit.leave()
st.caption("For research and teaching. COST-Q is not a medical device.")
