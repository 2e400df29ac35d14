"""The widgets for goal, budget and prices. They only mirror `state.current().settings`."""

from collections.abc import Callable
from dataclasses import dataclass
from secrets import token_hex
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from costq.present.goal_words import CELL_NAMES
from costq.present.text import currency_sign, markdown, with_unit

from . import state
from .analysis import Analysis
from .settings import (
    HEALTH,
    HIGHEST_AMOUNT,
    PAPER_PRICES,
    RISK,
    SPARE,
    budget_steps,
    round_step,
)

AMOUNT: dict[str, Any] = {"min_value": 0.0, "max_value": HIGHEST_AMOUNT, "format": "%.12g"}
_GOALS = {
    SPARE: "Spare the most procedures",
    HEALTH: "Get the most health for the money",
    RISK: "Get the most accurate risk",
}
_LOSSES = {
    "log": "Log loss",
    "squared": "Squared error",
    "decision": "Wrong decisions at the risk threshold",
}


def sidebar(analysis: Analysis) -> None:
    goal = analysis.settings.goal
    with st.sidebar:
        if analysis.binary:
            st.radio(
                "Order tests so as to",
                _GOALS,
                index=list(_GOALS).index(goal),
                format_func=_GOALS.__getitem__,
                help="For the first two, a test is ordered only if it may change the decision. "
                "For an accurate risk, it is ordered wherever it should tell most.",
                **_field(analysis, "goal"),
            )
        if goal == HEALTH:
            _consequences(analysis)
        spending(analysis, "budget")
        if analysis.binary and goal != HEALTH:
            _action_rule(analysis)
        for test, name in enumerate(analysis.tests):
            _amount_of(analysis, "prices", test, with_unit(f"Price of {name}", _unit(analysis)))
        with st.expander("More settings", icon=":material/tune:"):
            _more(analysis)


def spending(analysis: Analysis, key: str) -> None:
    asked = analysis.settings
    if asked.has_budget:
        steps, sign = budget_steps(asked), currency_sign(asked.currency)
        twin = _twin(analysis, "budget", key)
        _place_of(key).slider(
            markdown(with_unit("Budget per patient", "" if sign else asked.currency)),
            min_value=0.0,
            max_value=max(steps[-1], asked.budget),
            value=asked.budget,
            step=steps[1],
            format=f"{sign}%.10g",
            help="The most that tests may cost on average. Some patients get more and some none: "
            "the policy spends where a result should help most.",
            **twin,
        )
    elif asked.goal != HEALTH:
        st.number_input(
            "Cost weight",
            value=asked.cost_weight,
            step=round_step(5 * asked.cost_weight or 1e-3),
            help="The loss that one unit of spending is worth (the paper's lambda). A test is "
            "ordered when it should save more loss than this weight times its price.",
            **AMOUNT,
            **_twin(analysis, "cost_weight", f"{key}_weight"),
        )


def _consequences(analysis: Analysis) -> None:
    asked, unit = analysis.settings, _unit(analysis)
    st.number_input(
        markdown(with_unit("Willingness to pay", unit)),
        value=asked.willingness,
        step=round_step(asked.willingness or 25_000),
        placeholder="For a unit of health",
        help="What one unit of health, such as a quality-adjusted life year (QALY), is worth to "
        "whoever pays. It differs between countries, so the choice is yours.",
        **AMOUNT,
        **_field(analysis, "willingness"),
    )
    title = "What follows" + " (illustrative)" * analysis.illustrative
    with st.popover(title, icon=":material/edit:", width="stretch"), st.container(width=440):
        st.caption("For one patient, from the decision on. Costs alone will do.")
        for cell, name in enumerate(CELL_NAMES.values()):
            with st.container(horizontal=True, vertical_alignment="bottom"):
                cost = with_unit(f"{name}: cost", unit)
                _amount_of(analysis, "later_costs", cell, cost, -HIGHEST_AMOUNT)
                _amount_of(analysis, "health", cell, f"{name}: health", -HIGHEST_AMOUNT)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            for test, name in enumerate(analysis.tests):
                _amount_of(analysis, "harms", test, f"Health lost to {name} itself")
    st.toggle("Keep to a budget too", asked.capped, **_field(analysis, "capped"))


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
            "is learned with the policy, and judged on other patients.",
        )
        st.checkbox(
            "At least, with 95% confidence",
            asked.confident,
            help="Otherwise new patients fall short of the share about half the time. This lowers "
            "the threshold, most where cases are few, and so spares fewer patients.",
            **_field(analysis, "confident"),
        )
    if not asked.by_recall or (asked.goal, asked.loss) == (RISK, "decision"):
        _percent_slider(
            "Risk threshold",
            "threshold",
            asked.threshold,
            least=1,
            help=f"Patients whose final risk is at least this go on to {action}. A lower "
            "threshold misses fewer cases and spares fewer patients. Set it by clinical "
            "judgement: it starts at half the cohort's mean risk.",
        )


def _more(analysis: Analysis) -> None:
    asked = analysis.settings
    if asked.has_budget:
        exact = _twin(analysis, "budget", "exact")
        st.number_input(
            "Exact budget", value=asked.budget, step=budget_steps(asked)[1], **AMOUNT, **exact
        )
    if asked.goal != HEALTH:
        st.radio(
            "Limit spending by",
            (True, False),
            index=0 if asked.by_budget else 1,
            format_func={True: "A budget", False: "A cost weight"}.__getitem__,
            help="A cost weight puts prices and prediction loss on one scale, as the paper does.",
            **mirror("by_budget", asked.by_budget, _choose_limit),
        )
    if analysis.binary and asked.goal == RISK:
        losses = [loss for loss in _LOSSES if loss != "decision" or loss == asked.loss]
        place, bound = losses.index(asked.loss), _field(analysis, "loss")
        st.radio("Measure accuracy by", losses, place, _LOSSES.__getitem__, **bound)
    if len(analysis.tests) == len(PAPER_PRICES):
        st.button(
            "Use the paper's prices",
            help="0.012 for the first test and 0.024 for the second, at a cost weight of 1, for "
            "the most accurate risk.",
            on_click=_use_paper_prices,
            key="paper_prices",
            width="stretch",
        )
    st.button("Reset", on_click=state.reset_settings, key="reset_settings", width="stretch")


def _choose_limit(by_budget: bool) -> None:
    weight = float(f"{state.current().policy.cost_weight:.4g}")  # so that the policy stays
    state.ask(by_budget=by_budget, cost_weight=min(weight, HIGHEST_AMOUNT))


def _use_paper_prices() -> None:
    state.ask(goal=RISK, prices=PAPER_PRICES, currency="", budget=PAPER_PRICES[0])
    state.ask(by_budget=False, cost_weight=1.0)


def _unit(analysis: Analysis) -> str:
    return currency_sign(analysis.settings.currency) or analysis.settings.currency


def _amount_of(analysis: Analysis, field: str, place: int, label: str, least: float = 0.0) -> None:
    """One number of a setting that holds several."""

    def store(amount: float) -> None:
        amounts = getattr(state.current().settings, field)
        state.ask(**{field: (*amounts[:place], amount, *amounts[place + 1 :])})

    value = getattr(analysis.settings, field)[place]
    bound = mirror(f"{field.removesuffix('s')}_{place}", value, store)
    limits: dict[str, Any] = AMOUNT | {"min_value": least}
    st.number_input(
        markdown(label), value=value, step=round_step(2.5 * abs(value)), **limits, **bound
    )


def _percent_slider(label: str, field: str, share: float, *, least: int, help: str) -> None:
    shown = round(100 * share)
    bound = mirror(field, shown, lambda value: state.ask(**{field: value / 100}))
    st.slider(label, min_value=least, max_value=99, value=shown, format="%d%%", help=help, **bound)


def _field(analysis: Analysis, field: str, key: str | None = None) -> dict[str, Any]:
    value = getattr(analysis.settings, field)
    return mirror(key or field, value, lambda new: state.ask(**{field: new}))


@dataclass
class _Twin:
    key: str
    value: float  # as the browser has it
    turn: int = 0  # how often it was replaced


def _place_of(name: str) -> DeltaGenerator:
    """One of two, in turn: in one place, a replaced widget would stay until the run ends."""
    turn: int = st.session_state[f"twin_{name}"].turn % 2
    return [st.container() if place == turn else st.empty() for place in (0, 1)][turn]


def _twin(analysis: Analysis, field: str, name: str) -> dict[str, Any]:
    """For one of several widgets that hold the same setting.

    A browser that has not caught up sends their old values back, which must not undo the visitor's
    last step. So a widget is replaced rather than given a new value, and only a change counts.
    """
    value = getattr(analysis.settings, field)
    twin = st.session_state.setdefault(f"twin_{name}", _Twin(name, value))
    if twin.value != value:
        twin = st.session_state[f"twin_{name}"] = _Twin(
            f"{name}_{token_hex(4)}", value, twin.turn + 1
        )

    def store() -> None:
        if (new := st.session_state.get(twin.key, twin.value)) != twin.value:
            state.ask(**{field: new})
            twin.value = new

    return {"key": twin.key, "on_change": store}


def mirror(key: str, value: object, store: Callable[[Any], None]) -> dict[str, Any]:
    """The keywords that make a widget show `value` and hand changes to `store`.

    A widget that is on several pages, or whose range changes, needs `value` as its default too:
    the browser then draws it anew from the default, whatever the session holds.
    """
    # Setting an equal value would pull a slider out of the visitor's hand.
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    return {"key": key, "on_change": lambda: store(st.session_state[key])}
