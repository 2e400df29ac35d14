"""The report and its sentences."""

import re
from dataclasses import replace

import numpy as np
import pytest
from plotly.offline import get_plotlyjs

import costq
from costq.cli import main
from costq.comparison.evidence import Evidence
from costq.present.advice import recommended
from costq.present.compare import findings
from costq.present.measure_words import Words, price_of
from costq.present.report import parts
from costq.present.report.document import Request, render_report, with_other_methods
from costq.simulation.scenarios import PROSTATE
from tests.present import reading

MARKUP = "</script><img src=x>"


def prose(page):
    return reading.prose(page.replace(get_plotlyjs(), ""))


@pytest.fixture(scope="module")
def awkward():
    """Markup in every name, an id, a wild value, and a subgroup of one."""
    records = PROSTATE.records(500, 0).drop(columns=list(PROSTATE.spec.order))
    records["id"] = [f"patient-{k}" for k in range(500)]
    records["ward"] = ["Room of one", *[MARKUP] * 249, *["East"] * 250]
    records.loc[records["PHI"].first_valid_index(), "PHI"] = 65511.0
    first, second = PROSTATE.spec.tests
    names = dict.fromkeys(("title", "disease", "procedure", "currency"), MARKUP)
    tests = replace(first, name="<i/b"), second
    spec = replace(PROSTATE.spec, order=(), id="id", subgroups=("ward",), tests=tests, **names)
    model = costq.CostQ().fit(costq.read_cohort(records, spec))
    compared = model.compare(model.policy(budget=300), others={MARKUP: costq.Rule().then("MPS")})
    return model, compared, costq.report_html(compared).replace(get_plotlyjs(), "")


def test_the_report_has_every_part_and_the_comparisons_own_figures(awkward):
    model, compared, page = awkward
    words = prose(page)
    for part in (
        *(
            "Synthetic data",
            "Patient flow",
            "2. Goal and prices",
            "As a flow chart",
            "BOWL",
            "Calibration",
        ),
        *("Decision curves", "internal value estimate", "By ward", "5. Limits", "If prices change"),
        *(model.cohort_.digest, f"version {costq.__version__}", "budget=300", 'id = "id"'),
    ):
        assert part in words
    missed = compared.per_thousand().loc[("COST-Q", "cases_missed"), "estimate"]
    assert f" {missed:.0f} COST-Q" in words.partition("Cases missed lower is better")[2][:20]
    assert "against current practice, COST-Q spends" in words
    assert not re.search(r"\bnan\b|np\.float", words)


def test_the_report_holds_no_patient(awkward):
    model, _, page = awkward
    assert any("65511" in note.replace(",", "") for note in model.cohort_.notes)
    assert not re.search(r"patient-\d|(?<![\d.])65,?511|Room of one", page)


def test_the_first_page_gives_the_records_the_assumed_order_and_the_terms(awkward):
    first_page = prose(awkward[2].partition("</header>")[0])
    for part in ("500 patients", "assumed to be as listed", "decision", "Log loss.", "AUC."):
        assert part in first_page


def test_a_tests_column_accounts_for_every_row(awkward):
    model, _, page = awkward
    tested = model.cohort_.has[:, 1].sum()
    assert f"MPS MPS number {tested} 0 {500 - tested}" in prose(page)


def test_rare_patterns_are_pooled_so_that_no_subtraction_shows_an_outcome():
    records = PROSTATE.patients(300, 0).table.assign(high_grade=np.arange(300) % 3 == 0)
    records.loc[:39, "MPS"] = records.loc[39:39, "PHI"] = np.nan
    model = costq.CostQ().fit(
        costq.read_cohort(records, replace(PROSTATE.spec, order=(), subgroups=()))
    )
    evidence = Evidence.of(model.compare(model.policy(budget=0), methods=False))
    patterns = parts.records(evidence).section.tables["The tests that patients had"]
    assert patterns["Patients"].tolist() == ["260", "40"]
    assert patterns["Cases"].iloc[-1] == ""


def test_the_first_page_warns_when_only_high_risk_patients_have_an_outcome():
    records = PROSTATE.records(400, 0)
    records["high_grade"] = records["high_grade"].where(records["PCPT"] > 8)
    model = costq.CostQ().fit(costq.read_cohort(records, PROSTATE.spec))
    page = costq.report_html(model.compare(model.policy(budget=0), methods=False))
    assert "Who lacks an outcome depends on 'PCPT'" in prose(page).partition("1. Records")[0]


def test_users_text_stays_text_and_nothing_is_fetched(awkward):
    page = awkward[2]
    assert MARKUP in prose(page)
    assert not re.search(r"<img|<i/b|\\u003cimg|\\u003ci\\u002fb", page)
    assert not re.search(r"""(src|href)=["'](?!#|data:)""", page)
    assert "default-src 'none'" in page


def test_a_continuous_outcome_gets_its_own_measures(continuous_model):
    compared = continuous_model.compare(continuous_model.policy(budget=20), methods=False)
    words = prose(costq.report_html(compared, reference="Always stop"))
    assert "against “Always stop”" in words
    assert "Typical error (RMSE)" in words
    assert not re.search("Cases missed|Decision curves|biopsy|Synthetic", words)


def test_the_first_page_gives_the_advice_and_the_pins(binary_model):
    def evidence(**goal):
        return Evidence.of(binary_model.compare(binary_model.policy(**goal), methods=False))

    cells = {"missed": {"cost": 9000}, "needless": {"cost": 1000}}
    own, pin, steps = evidence(consequences=cells), evidence(budget=50, recall=0.8), []
    request = Request(pins={"Lean": pin}, illustrative=True)
    page = render_report(own, request, lambda done, _: steps.append(done))
    first_page = page.replace(get_plotlyjs(), "").partition("</header>")[0]
    assert recommended(own).headline in prose(first_page)
    pins = reading.tables(first_page)[1]
    assert pins.index.tolist() == ["Lean", "This report"]
    assert "finding 80% of cases" in pins.loc["Lean", "Tests are ordered"]
    assert (
        "(illustrative values) Patient Cost Health Ill, and found $0 0 Ill, and missed $9,000"
        in prose(page)
    )
    assert "<small>" in page.partition("change from current practice")[2].partition("</table>")[0]
    assert 0 <= np.diff([*steps, 1]).min() < np.diff([*steps, 1]).max() < 0.15


def test_the_bar_moves_in_every_fold_of_every_other_method(continuous_model):
    compared = continuous_model.compare(continuous_model.policy(budget=17), methods=False)
    steps = []
    with_other_methods(Evidence.of(compared), lambda done, text: steps.append((done, text)))
    shares, texts = zip(*steps, strict=True)
    assert texts.count("Learning One-Time") == continuous_model.evaluation_folds + 1
    assert (np.diff([*shares, 1]) > 0).all()


def test_the_headline_names_what_cannot_be_told_apart(binary_model):
    compared = binary_model.compare(binary_model.policy(budget=300), methods=False)
    evidence = Evidence.of(compared)
    gaps = compared.per_thousand(reference="Always stop").loc["COST-Q"]
    sentence = findings.headline(evidence, "Always stop", Words.of(evidence.policy))
    assert f"spares {gaps.loc['procedures_avoided', 'estimate']:.0f} more from biopsy" in sentence
    assert np.sign(gaps.loc["cases_missed", ["lower", "upper"]].tolist()).tolist() == [-1, 1]
    assert "cases missed" in sentence.partition("cannot tell the two apart")[2]
    assert "spending" not in sentence.partition("cannot tell the two apart")[2]


def test_a_price_is_never_rounded():
    assert price_of(102.9, "CAD") == "102.90 CAD"
    assert [price_of(1250, "USD"), price_of(0.012, "")] == ["$1,250", "0.012"]


@pytest.fixture
def report_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PROSTATE.records(300, 1).to_csv("men.csv", index=False)
    (tmp_path / "men.toml").write_text(PROSTATE.spec.to_toml())
    (tmp_path / "report.html").write_text("an earlier report")

    def run(options):
        with pytest.raises(SystemExit) as exit_:
            main(f"report men.csv --spec men.toml --out report.html {options}".split())
        return exit_.value.code, capsys.readouterr(), (tmp_path / "report.html").read_text("utf-8")

    return run


def test_the_command_writes_the_report(report_command, binary_model):
    binary_model.policy(budget=100).save("there.costq")
    code, printed, page = report_command(
        "--budget 200 --cost MPS=400 --act-at 0.1 --compare-budget 50 --compare-policy there.costq"
        " --patients 2400"
    )
    assert code == 0
    assert printed.out.splitlines()[0] in prose(page)
    for part in ("MPS $400", "final risk of 10%", "COST-Q at $50", "Saved 1: there", "For 2,400"):
        assert part in prose(page)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--budget 9 --recall 90",
        "--budget 9 --compare-budget -1",
        "--budget 9 --compare-policy no",
        "--budget 9 --patients 0",
        "--budget 9 --range willingness=5",
        "--budget 9 --range willingness=5:9",
    ],
)
def test_bad_options_leave_an_earlier_report(report_command, options):
    code, printed, page = report_command(options)
    assert (code, page) == (2, "an earlier report")
    assert printed.err.startswith("Error: ")
