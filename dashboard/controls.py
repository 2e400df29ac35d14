"""The widgets for budget, prices and threshold. They only mirror `state.current().settings`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from costq.present.text import currency_sign, markdown, with_unit

from . import state
from .settings import HIGHEST_AMOUNT, PAPER_PRICES, budget_step
from .state import Analysis

LOSS_NAMES = {
    "log": "Accurate risks (log loss)",
    "squared": "Accurate predictions (squared error)",
    "decision": "Right decisions at the threshold",
}
AMOUNT: dict[str, Any] = {
    "min_value": 0.0,
    "max_value": HIGHEST_AMOUNT,
    "format": "%g",
}


def sidebar(analysis: Analysis) -> None:
    with st.sidebar:
        spending(analysis, "budget")
        _prices(analysis)
        if analysis.binary:
            _action_rule(analysis)
        with st.expander("More settings", icon=":material/tune:"):
            _more(analysis)


def spending(analysis: Analysis, key: str) -> None:
    asked = analysis.settings
    if not asked.by_budget:
        st.number_input(
            "Cost weight",
            value=asked.cost_weight,
            step=budget_step(10 * asked.cost_weight or 1e-3),
            help="The loss that one unit of spending is worth (the paper's lambda). A test is "
            "ordered when it should save more loss than this weight times its price.",
            **AMOUNT,
            **_field(analysis, "cost_weight", f"{key}_weight"),
        )
        return
    highest = max(sum(asked.prices), asked.budget)
    step, sign = budget_step(highest), currency_sign(asked.currency)
    st.slider(
        markdown(with_unit("Budget per patient", "" if sign else asked.currency)),
        min_value=0.0,
        max_value=max(float(f"{step * math.ceil(highest / step - 1e-9):.12g}"), asked.budget, step),
        value=asked.budget,
        step=step,
        format=f"{sign}%.10g",
        help="The most that tests may cost on average. Some patients get more and some none: the "
        "policy spends where a result should help most.",
        **_field(analysis, "budget", key),
    )


def _prices(analysis: Analysis) -> None:
    asked = analysis.settings

    def reprice(position: int, price: float) -> None:
        prices = list(state.current().settings.prices)
        prices[position] = price
        state.ask(prices=tuple(prices))

    unit = currency_sign(asked.currency) or asked.currency
    for position, (name, price) in enumerate(zip(analysis.tests, asked.prices, strict=True)):
        st.number_input(
            markdown(with_unit(f"Price of {name}", unit)),
            value=price,
            step=budget_step(5 * price),
            **AMOUNT,
            **mirror(f"price_{position}", price, partial(reprice, position)),
        )


def _action_rule(analysis: Analysis) -> None:
    asked = analysis.settings
    action = markdown(analysis.spec.procedure or "the procedure")
    st.segmented_control(
        f"Send to {action} by",
        (True, False),
        format_func={True: "Cases to find", False: "Risk"}.__getitem__,
        default=asked.by_recall,
        required=True,
        width="stretch",
        **_field(analysis, "by_recall"),
    )
    if asked.by_recall:
        _percent_slider(
            "Share of cases to find",
            "recall",
            asked.recall,
            least=50,
            help="The recall, or sensitivity, to aim for. The risk threshold that should reach it "
            "is chosen on other patients than those it is judged on.",
        )
    if not asked.by_recall or asked.loss == "decision":
        _percent_slider(
            "Risk threshold",
            "threshold",
            asked.threshold,
            least=1,
            help=f"Patients whose final risk is at least this go on to {action}. A lower "
            "threshold misses fewer cases and spares fewer patients. Set it by clinical "
            "judgement: it starts at half the cohort's mean risk.",
        )


def _percent_slider(label: str, field: str, share: float, *, least: int, help: str) -> None:
    shown = round(100 * share)
    bound = mirror(field, shown, lambda value: state.ask(**{field: value / 100}))
    st.slider(label, min_value=least, max_value=99, value=shown, format="%d%%", help=help, **bound)


def _more(analysis: Analysis) -> None:
    weight = float(f"{analysis.policy.cost_weight:.4g}")  # so that switching keeps the policy
    st.radio(
        "Limit spending by",
        (True, False),
        index=0 if analysis.settings.by_budget else 1,
        format_func={True: "A budget", False: "A cost weight"}.__getitem__,
        help="A cost weight puts prices and prediction loss on one scale, as the paper does.",
        **mirror(
            "by_budget",
            analysis.settings.by_budget,
            lambda chosen: state.ask(by_budget=chosen, cost_weight=min(weight, HIGHEST_AMOUNT)),
        ),
    )
    if analysis.settings.by_budget:
        step = budget_step(sum(analysis.settings.prices))
        st.number_input(
            "Exact budget",
            value=analysis.settings.budget,
            step=step,
            **AMOUNT,
            **_field(analysis, "budget", "exact"),
        )
    if analysis.binary:
        st.radio(
            "Order tests for",
            LOSS_NAMES,
            index=list(LOSS_NAMES).index(analysis.settings.loss),
            format_func=LOSS_NAMES.__getitem__,
            help="The loss that the policy keeps low. For right decisions, a test is ordered "
            "only if it may move the risk across the threshold.",
            **mirror("loss", analysis.settings.loss, _choose_loss),
        )
    if len(analysis.tests) == len(PAPER_PRICES):
        st.button(
            "Use the paper's prices",
            help="0.012 for the first test and 0.024 for the second, at a cost weight of 1.",
            on_click=_use_paper_prices,
            key="paper_prices",
            width="stretch",
        )
    st.button("Reset", on_click=state.reset_settings, key="reset_settings", width="stretch")


def _choose_loss(loss: str) -> None:
    by_recall = state.current().settings.by_recall and loss != "decision"
    state.ask(loss=loss, by_recall=by_recall)


def _use_paper_prices() -> None:
    state.ask(
        prices=PAPER_PRICES, currency="", by_budget=False, cost_weight=1.0, budget=PAPER_PRICES[0]
    )


def _field(analysis: Analysis, field: str, key: str | None = None) -> dict[str, Any]:
    return mirror(
        key or field, getattr(analysis.settings, field), lambda v: state.ask(**{field: v})
    )


def mirror(key: str, value: object, store: Callable[[Any], None]) -> dict[str, Any]:
    """The keywords that make a widget show `value` and hand changes to `store`.

    A widget that is on several pages, or whose range changes, needs `value` as its default too:
    the browser then draws it anew from the default, whatever the session holds.
    """
    # Setting an equal value would pull a slider out of the visitor's hand.
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: store(st.session_state[key])}
