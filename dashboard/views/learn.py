"""Learn: how the method works, in six steps on simulated patients."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st
from costq_dashboard import ui

from costq.present.learn import lessons as figures
from costq.present.text import markdown, money, percent
from costq.simulation import lessons, robustness
from costq.simulation.grid import LIVE, Repetition
from costq.simulation.runner import Rows

PAGE = {
    "title": "Learn",
    "icon": "school",
    "place": 70,
    "help": "How the method works, on simulated patients.",
}

STEPS = (
    "1. Missing tests",
    "2. A shortcut",
    "3. Working backward",
    "4. Two models",
    "5. The study",
    "6. A hunch",
)

# Nothing on this page comes from a visitor's records, so visitors may share what it computes.
shared = st.cache_data(max_entries=400, show_spinner="Simulating patients")
who_is_tested, score_a_rule = shared(lessons.who_is_tested), shared(lessons.score_a_rule)
score_under_a_hunch = shared(lessons.score_under_a_hunch)
mean_worth, model_curves = shared(robustness.mean_worth), shared(robustness.model_curves)


@st.cache_data(max_entries=400, show_spinner=False)
def repeat(identity: str, _job: Repetition) -> Rows:
    return _job.run()


def slider(label: str, key: str, *span: Any, **options: Any) -> Any:
    """`span` is the least, the most, the first value and the step."""
    return st.slider(label, *span, key=f"learn_{key}", persist_state="session", **options)


def selectivity(key: str) -> float:
    return float(
        slider(
            "How selectively clinicians test",
            key,
            *(0.0, 2.0, 1.0, 0.25),
            help="At 0 they order tests at random. Higher up, a high score or a worrying result "
            "makes another test ever more likely.",
        )
    )


def dollars(amount: float) -> str:
    return markdown(money(round(amount), "USD"))


def missing_tests() -> None:
    answer, (left, right) = st.container(), st.columns([2, 3], gap="large")
    with left:
        st.markdown(
            "Each patient comes with a free risk score, and may then have a blood test, a urine "
            "test or both. Clinicians test those who worry them, so **a blank in the records says "
            "something about the patient**."
        )
        ordering = who_is_tested(selectivity("missing"))
        st.caption(
            f"{ordering.patients:,} simulated patients. Slide to 0: only testing at random makes "
            "the fully tested look like everyone else."
        )
    with answer:
        ui.answer(
            f"Of 1,000 patients, **{1000 * ordering.diseased:.0f}** have the disease. Of 1,000 who "
            f"had both tests, **{1000 * ordering.diseased_if_fully_tested:.0f}** do."
        )
    with right:
        ui.chart(
            figures.ordering_bars(ordering),
            key="learn_ordering",
            alt="The tests that clinicians ordered in each fifth of the risk score.",
        )


def shortcut() -> None:
    answer, (left, right) = st.container(), st.columns([2, 3], gap="large")
    with left:
        st.markdown(
            "Take a rule: do both tests, and treat if the risk is high. How many would it treat? "
            "The shortcut is to count among the fully tested. COST-Q lets each of them **stand in "
            "for the like patients who were not tested**."
        )
        leaning = selectivity("shortcut")
        threshold = slider("Treat at a risk of", "threshold", 5, 40, 15, 5, format="%d%%")
    treated = 1000 * score_a_rule(leaning, threshold / 100)
    mean, wrong = treated.mean(), lessons.is_biased(treated)
    with answer:
        ui.answer(
            f"The rule really treats **{mean['truth']:.0f}** of 1,000. The fully tested say "
            f"**{mean['fully tested']:.0f}**, and COST-Q's estimate from the same records is "
            f"**{mean['weighted']:.0f}**, on average over {len(treated)} hospitals."
        )
    names = {"fully tested": "Fully tested only", "weighted": "COST-Q"}
    with right:
        ui.chart(
            figures.estimates(treated, names, wrong, "Treated per 1,000 patients"),
            key="learn_scoring",
            alt="Each hospital's estimate by the shortcut and by COST-Q, beside the truth.",
        )
        st.caption(
            f"A dot is one simulated hospital of {lessons.HOSPITAL_SIZE:,} patients, and a bar is "
            "their mean. Step 6 asks what happens if clinicians knew more than the records hold."
        )


def working_backward() -> None:
    answer, (first, second, third) = st.container(), st.columns(3, gap="medium")
    with first:
        score = slider("This patient's risk score", "score", 1, 60, 10, 1)
    with second:
        blood = slider("Price of the blood test", "blood", 0, 1000, 100, 25, format="$%d")
    with third:
        urine = slider("Price of the urine test", "urine", 0, 1000, 400, 25, format="$%d")
    backward = lessons.work_backward(score, (blood, urine))
    shown = backward.best or backward.openings[0]
    name, other = (lessons.TEST_NAMES[test].lower() for test in (shown.test, 1 - shown.test))
    with answer:
        ui.answer(
            f"Order the **{name}** first. The chance that its result makes the {other} worth "
            f"having too is **{percent(shown.goes_on)}**."
            if backward.best
            else "Order **no test**. Neither is worth its price, even with the option to go on."
        )
    left, right = st.columns(2, gap="large")
    with left:
        st.markdown(
            f"**Settle the last decision first.** Suppose the {name} is back. The {other} is "
            "worth most when the risk is still in doubt: order it where that beats its price."
        )
        ui.chart(
            figures.last_decision(shown, (urine, blood)[shown.test]),
            key="learn_last",
            alt="The second test's worth against its price, for each result of the first.",
        )
    with right:
        st.markdown(
            "**Then step back.** Averaged over the results, the coloured gain is the option to go "
            "on. Add it to a first test's worth, and take off the price. Stopping is worth 0."
        )
        ui.chart(
            figures.first_decision(backward),
            key="learn_first",
            alt="What each first test gives and costs.",
        )
    st.caption(
        "A test's worth is the prediction error (log loss) that it should remove, here valued at "
        f"{dollars(0.01 / lessons.COST_WEIGHT)} for each 0.01. These figures are exact, from the "
        "simulation's formulas. COST-Q has to learn them from records: that is Q-learning."
    )


def two_models() -> None:
    answer, (left, middle, right) = st.container(), st.columns([3, 3, 4], gap="medium")
    broken = {"format": "%d%%", "help": "At 100% the model takes no notice of the patient."}
    with left:
        ordering = slider("Break the ordering model", "break_order", 0, 100, 0, 25, **broken) / 100
    with middle:
        contrast = slider("Break the contrast model", "break_gain", 0, 100, 0, 25, **broken) / 100
    with right:
        worth = mean_worth(ordering, contrast)
    curves, mean, wrong = model_curves(ordering, contrast), worth.mean(), lessons.is_biased(worth)
    for column, name, blindness, role in (
        (left, "chance", ordering, "The ordering model says who was likely to be tested."),
        (middle, "worth", contrast, "The contrast model predicts the test's worth to anyone."),
    ):
        with column:
            figure = figures.belief(curves, name, broken=blindness > 0)
            ui.chart(figure, key=f"learn_{name}", alt="What the model believes, and the truth.")
            st.caption(role)
    with answer:
        ui.answer(
            f"After the blood test, the urine test is really worth **{dollars(mean['truth'])}** on "
            f"average. The doubly robust estimate is **{dollars(mean['both'])}**. "
            + robustness_verdict((ordering > 0) + (contrast > 0), wrong["both"])
        )
    names = {
        "ordering": "Ordering model alone",
        "contrast": "Contrast model alone",
        "both": "Both: doubly robust",
    }
    with right:
        ui.chart(
            figures.estimates(worth, names, wrong, "Mean worth (&#36;)"),
            key="learn_robust",
            alt="Each hospital's estimate by each model alone and by both, beside the truth.",
        )
        st.caption(f"A dot is one simulated hospital of {robustness.PATIENTS:,} patients.")
    st.markdown(
        "COST-Q starts from the contrast model's prediction, then corrects it by that model's "
        "weighted errors among the tested. The bias left over is the **product of the two models' "
        "faults**, so it vanishes if either is right."
    )


def robustness_verdict(broken: int, biased: bool) -> str:
    if biased:
        return "It **fails**: no sound model is left to lean on."
    return (
        "Now break one model, then the other, then both.",
        "It **holds**: the sound model covers for the broken one.",
        "Both models are a little wrong, and the bias is too small to see. Break them further.",
    )[broken]


def study() -> None:
    ui.answer("How close does each method come to the best possible policy?")
    with st.form("learn_study", border=False):
        left, middle, right = st.columns([2, 2, 1], gap="medium", vertical_alignment="center")
        size = left.select_slider("Patients to learn from", (400, 800, 1600, 3200), LIVE.sizes[0])
        repetitions = middle.slider("Repetitions", 3, 20, 6)
        if right.form_submit_button("Run the study", type="primary", icon=":material/play_arrow:"):
            st.session_state["learn_grid"] = replace(LIVE, sizes=(size,), repetitions=repetitions)
    if "learn_grid" not in st.session_state:
        st.info(
            "This is a small version of the paper's experiment. Each repetition simulates a "
            "hospital, learns a policy by every method and tries it on new patients. It takes a "
            "second or two. Press **Run the study**.",
            icon=":material/info:",
        )
        return
    jobs, rows, picture = st.session_state["learn_grid"].jobs(), [], st.empty()
    with ui.progress("Starting") as report:
        for done, job in enumerate(jobs):
            report(done / len(jobs), f"Repetition {done + 1} of {len(jobs)}")
            rows += repeat(job.identity, job)
    with picture:
        ui.chart(
            figures.study_violins(pd.DataFrame(rows)),
            key="learn_violins",
            alt="Each method's regret over the repetitions, with each model right or wrong.",
        )
    st.markdown(
        "**Regret** is prediction loss plus cost, above the best possible policy's: lower is "
        "better. Each dot is one repetition, in our own scenario where the better test depends on "
        "the score. With so few repetitions, take violins that overlap as a tie. The command "
        "`costq study` runs the whole experiment."
    )
    with st.expander("What the methods are"):
        ui.bullets(
            [
                "COST-Q (paper) is the published estimator. COST-Q (default) is what the other "
                "pages use: it also learns from patients who had the tests in another order.",
                "BOWL learns the decisions directly, and leans on the ordering model alone.",
                "Only-Complete is the shortcut of step 2: it learns from the fully tested.",
                "One-Time chooses all the tests at the start, before any result is back.",
                "Always stop and Always test all treat everyone alike.",
            ]
        )


def hunch() -> None:
    answer, (left, right) = st.container(), st.columns([2, 3], gap="large")
    with left:
        st.markdown(
            "Clinicians often sense who is ill from signs that nobody writes down. Then the tested "
            "are sicker than untested patients **whose records look the same**, and the paper's "
            "weights fall short. The diagnosis is in the records, so COST-Q can see this, and "
            "weight by the diagnosis too."
        )
        label = "Odds of a test for the ill, against like patients who are well"
        hospitals = score_under_a_hunch(slider(label, "hunch", 1, 6, 3, 1, format="%d\u00d7"))
        st.caption(
            f"The check raised its warning in {hospitals['found'].sum()} of {len(hospitals)} "
            "hospitals. It could not see clinicians who sensed a test's result itself: for that, "
            "the Compare page has a sensitivity analysis."
        )
    cases = 1000 * hospitals.drop(columns="found")
    mean = cases.mean()
    with answer:
        ui.answer(
            f"The rule of step 2 really finds **{mean['truth']:.0f}** cases in 1,000 patients. The "
            f"fully tested say **{mean['fully tested']:.0f}**, the paper's weights "
            f"**{mean['paper']:.0f}**, and COST-Q, corrected, **{mean['corrected']:.0f}**."
        )
    names = {"fully tested": "Fully tested only", "paper": "The paper", "corrected": "Corrected"}
    with right:
        ui.chart(
            figures.estimates(cases, names, lessons.is_biased(cases), "Cases found per 1,000"),
            key="learn_sensing",
            alt="Each hospital's estimate in each of three ways, beside the truth.",
        )
        st.caption(f"A dot is one simulated hospital of {lessons.HOSPITAL_SIZE:,} patients.")


def go_to(step: str) -> None:
    st.session_state["learn_step"] = step


ui.page("Learn", replace(lessons.WORLD.spec, title="Simulated patients whose truth is known"))
tabs = st.tabs(STEPS, key="learn_step", on_change="rerun")
shows = (missing_tests, shortcut, working_backward, two_models, study, hunch)
for tab, show, following in zip(tabs, shows, [*STEPS[1:], None], strict=True):
    if tab.open:
        with tab:
            show()
            if following:
                st.button(f"Next: {following[3:].lower()}", on_click=go_to, args=[following])
