"""Widgets for everything that a spec can say."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from costq.cohort.guessing.outcome import possible_outcomes
from costq.cohort.limits import MAX_TESTS
from costq.cohort.values.labels import label_key
from costq.present.text import markdown
from costq.wording import count, listing, quote, quoted

from ..controls import AMOUNT, mirror
from ..fields import LABELS
from . import population, results
from .draft import Draft, Keys, listed

DECIMALS = {None: "Work it out", ".": "Point: 1,234.5", ",": "Comma: 1.234,5"}
DATES = {None: "Work it out", True: "Day first: 31/12", False: "Month first: 12/31"}


class SpecForm:
    """Widgets bound to the keys of the draft's spec, or of one of its tests."""

    def __init__(self, draft: Draft, part: Keys, prefix: str) -> None:
        self.draft, self.part, self.prefix = draft, part, prefix

    def bind(
        self, key: str, shown: object, store: Callable[[Any], None] | None = None
    ) -> dict[str, Any]:
        store = store or partial(self.draft.assign, self.part, key)
        return mirror(f"{self.prefix}_{key}", shown, store)

    def column(self, key: str, help: str) -> None:
        bound = self.bind(key, self.part.get(key))
        st.selectbox(
            LABELS[key], self.draft.table.columns, None, help=help, placeholder="None", **bound
        )

    def columns(self, key: str, help: str) -> None:
        self.several(key, self.draft.table.columns, help)

    def several(self, key: str, options: Sequence[str], help: str, **extra: Any) -> None:
        chosen = listed(self.part.get(key))
        options = list(dict.fromkeys([*options, *chosen]))
        extra = {"placeholder": "None", "select_all": False, **extra, **self.bind(key, chosen)}
        st.multiselect(LABELS[key], options, help=help, wrap=True, **extra)

    def text(self, key: str, placeholder: str, help: str | None = None) -> None:
        bound = self.bind(key, self.part.get(key, ""))
        st.text_input(LABELS[key], placeholder=placeholder, help=help, **bound)

    def choice(self, key: str, meanings: dict[Any, str], help: str) -> None:
        values = {meaning: value for value, meaning in meanings.items()}
        bound = self.bind(
            key, meanings[self.part.get(key)], lambda said: self.part.update({key: values[said]})
        )
        st.selectbox(LABELS[key], values, help=help, **bound)


class _PopoverForm(SpecForm):
    """The browser makes these only on opening, so it must be told their values in every run.

    Otherwise they open empty, and the next click would erase what was guessed or loaded.
    """

    def bind(
        self, key: str, shown: object, store: Callable[[Any], None] | None = None
    ) -> dict[str, Any]:
        bound = super().bind(key, shown, store)
        st.session_state[bound["key"]] = shown
        return bound


def outcome_and_baseline(draft: Draft) -> None:
    form = SpecForm(draft, draft.keys, "map")
    left, right = st.columns(2)
    with left:
        st.selectbox(
            LABELS["outcome"],
            draft.table.columns,
            None,
            help="The final diagnosis, or a measured quantity to predict.",
            placeholder="Choose the column to predict",
            **form.bind("outcome", draft.keys.get("outcome"), draft.choose_outcome),
        )
    with right:
        if draft.keys.get("outcome"):
            _event(form, draft.keys["outcome"])
    if not draft.keys.get("outcome"):
        names = possible_outcomes(draft.table)
        hint = (
            f" Going by the names: perhaps {' or '.join(map(quote, names[:6]))}." if names else ""
        )
        st.info(markdown(f"Which column should the tests predict?{hint}"), icon=":material/help:")
    form.columns(
        "baseline",
        "What is known of every patient for free, such as age or a risk score. Include whatever "
        "clinicians went by when they ordered tests, and nothing that was learned afterwards.",
    )
    _suspects(draft)


def _suspects(draft: Draft) -> None:
    suspects = draft.suspects()
    for name in listed(draft.keys.get("baseline")):
        if name in suspects:
            doubt = f"Was {quoted([name])} known before any test? If not, take it out"
            st.warning(markdown(f"{doubt}: {suspects[name]}."), icon=":material/warning:")
    if draft.guessed and (left_out := [name for name in draft.unused if name in suspects]):
        st.caption(
            markdown(
                f"Left out, as perhaps learned after testing: {listing(left_out, most=15)}. Add "
                "any that was known beforehand. Others like them may have slipped through."
            )
        )


def _event(form: SpecForm, outcome: str) -> None:
    keys = form.draft.keys
    counts, is_unclear = form.draft.outcome_values()
    spelling = {label_key(value): value for value in counts}
    chosen = list(dict.fromkeys(spelling.get(label_key(v), v) for v in listed(keys.get("event"))))
    needed = is_unclear and outcome not in listed(keys.get("numeric"))
    otherwise = "Yes, true or 1" if len(counts) <= 2 else "None: predict the number itself"

    def store(values: list[str]) -> None:
        # One value alone tells the reader to refuse an outcome that has a third.
        keys["event"] = values[0] if len(values) == 1 and len(counts) <= 2 else values or None

    st.multiselect(
        LABELS["event"],
        list(dict.fromkeys([*counts, *chosen])),
        format_func=lambda value: f"{value} ({count(counts.get(value, 0), 'row')})",
        placeholder="Choose: this is never guessed" if needed else otherwise,
        help="The event that the policy predicts. Every other value counts as no disease.",
        select_all=False,
        wrap=True,
        **form.bind("event", chosen, store),
    )
    if chosen and (others := [value for value in counts if value not in chosen]):
        st.caption(markdown(f"Counted as no disease: {quoted(others, most=12)}."))


def tests(draft: Draft) -> None:
    st.caption(
        "A blank result means that the test was not done. Unless the records give dates or an "
        "order, each patient's tests are taken to have been done in the order listed here."
    )
    with st.container(width=260):
        SpecForm(draft, draft.keys, "map").text(
            "currency", "USD, EUR, CHF ...", "Of the prices below."
        )
    for position in range(len(draft.tests)):
        with st.container(border=True, gap="xxsmall"):
            _test(draft, position)
    st.button(
        "Add a test",
        icon=":material/add:",
        on_click=draft.add_test,
        disabled=len(draft.tests) >= MAX_TESTS,
        help=f"Up to {MAX_TESTS}. Results that always come together make one test.",
        key="map_add",
    )
    results.offer_groups(draft)


def _test(draft: Draft, position: int) -> None:
    test = draft.tests[position]
    form = SpecForm(draft, test, f"map_test{position}")
    name, columns, price = st.columns([3, 5, 2])
    bound = form.bind("name", test["name"], partial(draft.rename_test, position))
    name.text_input(f"Name of test {position + 1}", **bound)
    with columns:
        form.columns("columns", "All the results that this one order gives.")
    price.number_input("Price", step=1.0, **AMOUNT, **form.bind("cost", test["cost"]))
    with st.container(horizontal=True, vertical_alignment="center"):
        limits = [key for key in ("date", "requires", "not_after", "done_if") if test.get(key)]
        summary = f" ({len(limits)} set)" if limits else ""
        with st.popover(f"Date and rules{summary}", type="tertiary", key=f"{form.prefix}_rules"):
            others = [other["name"] for other in draft.tests if other is not test]
            _test_rules(_PopoverForm(draft, test, form.prefix), others)
        st.space("stretch")
        for label, icon, action, disabled in (
            ("Move up", "arrow_upward", draft.move_test_up, position == 0),
            ("Remove", "delete", draft.remove_test, len(draft.tests) == 1),
        ):
            st.button(
                label,
                icon=f":material/{icon}:",
                type="tertiary",
                on_click=action,
                args=(position,),
                disabled=disabled,
                key=f"{form.prefix}_{icon}",
            )


def _test_rules(form: SpecForm, others: list[str]) -> None:
    form.column("date", "When the test was done. Dates give the order of tests.")
    form.several("requires", others, "Tests that a policy must order before it.")
    form.several("not_after", others, "Tests that it may not follow.")
    results.done_if(form)


def optional_parts(draft: Draft) -> None:
    form = SpecForm(draft, draft.keys, "map")
    sections = (
        ("Order of tests, patient id and groups", "account_tree", _other_roles),
        ("Selected samples and biases", "balance", population.fields),
        ("How values are read", "rule", _reading),
        ("Names and units", "label", _wording),
    )
    for title, icon, section in sections:
        with st.expander(title, icon=f":material/{icon}:"):
            section(form)
    if draft.unused:
        st.caption(markdown(f"Not used: {listing(draft.unused, most=15)}."))


def _other_roles(form: SpecForm) -> None:
    left, right = st.columns(2)
    with left:
        form.columns(
            "order",
            "Columns that hold the first, second, ... test taken: by name, or by its number in "
            "the list above with 0 for none.",
        )
        form.column("id", "Keeps one patient's rows together in every estimate.")
        form.column(
            "risk_score",
            "The score whose fifths the Paths page shows. With none, the fitted baseline risk.",
        )
    with right:
        form.columns(
            "adjust_for",
            "Columns that explain who was tested, such as the hospital, but that a policy may "
            "not use.",
        )
        form.columns("subgroups", "Columns to break the results down by.")


def _reading(form: SpecForm) -> None:
    left, right = st.columns(2)
    with left:
        form.columns("categorical", "Numbers that are codes, not amounts.")
        form.columns("numeric", "Columns that must hold numbers, or fail.")
        form.several(
            "missing",
            ("-99", "-9", "-1", "999", "9999", "unknown"),
            "In every column. NA, N/A, ?, a full stop and 'not done' always mean blank.",
            accept_new_options=True,
            placeholder="Choose or type",
        )
    with right:
        form.choice("decimal", DECIMALS, "Settles a number such as 1,250.")
        form.choice("day_first", DATES, "Settles a date such as 03/04/2025.")
    left, right = st.columns(2)
    column = left.selectbox(
        "A column with codes of its own", form.draft.table.columns, key="map_blank_column"
    )
    codes = form.part.setdefault("missing_by_column", {})
    with right:
        chosen = codes.get(column, [])
        st.multiselect(
            LABELS["missing_by_column"],
            list(dict.fromkeys(["0", "-1", "-99", "999", *chosen])),
            accept_new_options=True,
            select_all=False,
            placeholder="Choose or type",
            **form.bind("missing_by_column", chosen, partial(_set_entry, codes, column)),
        )
    if codes:
        entries = (f"{name}: {', '.join(own)}" for name, own in codes.items())
        st.caption(markdown(f"Blank in {'; in '.join(entries)}."))
    results.word_values(form, column)


def _wording(form: SpecForm) -> None:
    left, right = st.columns(2)
    with left:
        form.text("title", "Clinic records, 2025")
    with right:
        form.text("disease", "What the outcome is called")
        form.text("procedure", "What follows a high risk", "In the singular.")
    bound = form.bind("synthetic", form.part.get("synthetic", False))
    st.checkbox("These records are synthetic: label every result so", **bound)
    choice, *fields = st.columns(3)
    column = choice.selectbox("Column", form.draft.table.columns, key="map_named_column")
    for place, key, label in zip(fields, ("labels", "units"), ("Shown as", "Unit"), strict=True):
        entries = form.part.setdefault(key, {})
        store = partial(_set_entry, entries, column)
        place.text_input(label, **form.bind(key, entries.get(column, ""), store))


def _set_entry(entries: Keys, column: str, value: object) -> None:
    if value:
        entries[column] = value
    else:
        entries.pop(column, None)
