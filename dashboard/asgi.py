"""What `costq dashboard` serves: the pages, and the route of the slider's steps."""

from pathlib import Path

import streamlit as st
from costq_dashboard import steps

app = st.App(Path(__file__).with_name("app.py"), routes=[steps.ROUTE])
