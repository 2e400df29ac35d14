"""The least that a Streamlit page with a slider, a sentence and a chart can be."""

import plotly.graph_objects as go
import streamlit as st

amount = st.slider("Budget", 0, 500, 100, 10)
st.markdown(f"The result is {3 * amount}.")
st.plotly_chart(go.Figure(go.Bar(x=["a", "b"], y=[amount, 250], text=[f"{amount} units", ""])))
