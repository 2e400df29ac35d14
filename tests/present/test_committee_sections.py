"""The committee's sections state the figures of the example worked in test_committee.py."""

import pytest

import costq
from costq.comparison.evidence import Evidence
from costq.present.compare.topic import Context, topics
from costq.present.compare.totals import TAB, as_inputs
from costq.present.measure_words import Words
from tests.comparison.test_committee import UNTESTED, VALUES
from tests.present import reading

COSTS_ALONE = {"consequences": {"missed": {"cost": 5000}, "needless": {"cost": 800}}}
NEVER_BEST = {"consequences": {"found": {"cost": 100}, "needless": {"cost": 100}}}


def sections(model, goal, **given):
    evidence = Evidence.of(model.compare(model.policy(**goal), methods=False))
    context = Context(evidence, UNTESTED, Words.of(evidence.policy))
    inputs = as_inputs(evidence, given.get("patients"), given.get("ranges"))
    own = [topic for topic in topics(evidence) if topic.tab == TAB and not topic.printed]
    return {topic.title: topic.for_report(context, inputs)[topic.title] for topic in own}


def test_each_has_a_sentence_a_picture_and_a_table(perfect_scan):
    shown = sections(perfect_scan, VALUES, patients=5000, ranges={"price: Scan": (0, 900)})
    figures = {
        "Total cost and health": ["300 a patient: 540 less", "gains 70 units", "worth 610 more"],
        "What could change the choice": ["\u2212190 to +770", "price of Scan is above 710"],
        "Highest prices": ["100% of patients"],
        "Budget impact": ["5,000 patients", "2,700,000 less", "500,000 more on tests"],
        "The cost of doubt": ["no doubt"],
    }
    assert list(shown) == list(figures)
    for title, section in shown.items():
        assert section.figures and section.tables and section.downloads
        for words in figures[title]:
            assert words in section.answer


@pytest.mark.parametrize(
    ("goal", "count"), [(COSTS_ALONE, 5), (NEVER_BEST, 5), ({"budget": 0}, 2), ({"budget": 500}, 2)]
)
def test_no_goal_leaves_a_figure_unwritten(perfect_scan, goal, count):
    shown = sections(perfect_scan, goal)
    assert len(shown) == count
    for section in shown.values():
        written = " ".join([section.answer, *(t.to_string() for t in section.tables.values())])
        assert section.answer
        assert not {"nan", "n/a", "inf"} & set(written.lower().replace(".", " ").split())


def test_a_best_estimate_that_is_not_the_advice_says_so(perfect_scan, monkeypatch):
    assert (
        "the same as the advice" in sections(perfect_scan, VALUES)["Total cost and health"].answer
    )
    usual = Evidence.value_of_information
    monkeypatch.setattr(
        Evidence, "value_of_information", lambda *a, **k: usual(*a, **k).assign(best=UNTESTED)
    )
    assert "to change the advice" in sections(perfect_scan, VALUES)["Total cost and health"].answer


def test_the_report_takes_the_readers_numbers_and_uses_the_fields_terms(perfect_scan):
    compared = perfect_scan.compare(perfect_scan.policy(**VALUES), methods=False)
    asked = {"reference": UNTESTED, "patients": 5000, "ranges": {"price: Scan": (0, 900)}}
    prose = reading.prose(costq.report_html(compared, **asked)).lower()
    for words in ("2,700,000 less", "is above 710", "net benefit", "net monetary benefit"):
        assert words in prose
    with pytest.raises(costq.InputError, match="not in use"):
        costq.report_html(compared, ranges={"price: MRI": (0, 1)})
