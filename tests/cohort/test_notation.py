"""What laboratories and REDCap write in place of a plain result."""

import numpy as np
import pytest

from costq import InputError, Spec, read_cohort
from tests.cohort.samples import (
    KEYS,
    as_file,
    assert_same,
    column,
    edited,
    noted,
    read,
    spec,
    table,
)

NO_BLOOD, NO_URINE = range(2, 60, 3), range(0, 60, 4)
REASONS = [
    *("NASK", "ASKU", "NAV", "NAVU", "UNK", "NI", "MSK", "INV", "NP", "Asked but unknown", "QNS"),
    *("haemolysed", "Grossly hemolyzed", "CLOTTED", "Sample haemolysed - please repeat", "TNP"),
    *("Quantity not sufficient", "insufficient sample", "Specimen rejected: mislabelled"),
    *("No specimen received", "Unable to analyse", "Cancelled by lab", "patient refused"),
    *("Not asked (NASK)", "NI, No information", "Unknown (UNK)", "CANC", "Not reportable"),
]


@pytest.mark.parametrize("reason", REASONS)
def test_a_reason_for_no_result_is_no_result(reason):
    frame = edited("psa", dict.fromkeys(NO_BLOOD, reason))
    frame = edited("dipstick", dict.fromkeys(NO_URINE, reason), frame)
    cohort = read(frame)
    assert_same(cohort)
    assert noted(cohort, "reason-for-no-result", "'dipstick'", rows=15)
    np.testing.assert_array_equal(read().schema.read_patients(frame).has, cohort.has)


@pytest.mark.parametrize("word", ["not taken", "declined", "OTH", "lost", "Not applicable"])
def test_among_numbers_more_words_mean_no_result(word):
    assert_same(read(edited("psa", dict.fromkeys(NO_BLOOD, word))))


def test_a_result_off_the_scale_is_warned_of():
    assert noted(read(edited("psa", {2: "TRC", 5: "PINF"})), "off-the-scale", rows=2)


@pytest.mark.parametrize(
    ("name", "answers"),
    [
        ("sex", ["not taken", "daily", "weekly"]),
        ("sex", ["rejected", "functioning", "failed"]),
        ("sex", ["MSK", "cardiac", "trauma"]),
        ("sex", ["haemolysis", "bleeding", "iron deficiency"]),
        ("sex", ["unable to run", "walks", "runs"]),
        ("sex", ["NI", "ENG", "SCO"]),
        ("dipstick", ["clotted", "not clotted", "partly"]),
        ("dipstick", ["insufficient", "sufficient", "deficient"]),
        ("dipstick", ["haemolysed", "non-haemolysed", "negative"]),
        ("dipstick", ["INV", "DCIS", "benign"]),
        ("dipstick", ["TRC", "0", "1", "2"]),
        ("dipstick", ["failed", "passed", "refer"]),
    ],
)
def test_a_true_answer_is_not_swallowed(name, answers):
    cohort = read(edited(name, answers))
    assert column(cohort, name)[: len(answers)].tolist() == answers
    alone = cohort.schema.read_patient({name: answers[0]})
    assert cohort.schema.frame(alone.values)[name].tolist() == answers[:1]


def test_the_event_is_never_a_reason():
    cohort = read(edited("diagnosis", ["clotted", "open", "narrowed"]), event=["clotted"])
    assert cohort.outcome.sum() == 20


def test_categorical_keeps_a_doubtful_word_as_an_answer():
    cohort = read(
        edited("dipstick", ["inadequate", "benign", "atypical"]), categorical=["dipstick"]
    )
    assert cohort.has[:, 1].all()
    assert noted(cohort, "doubtful-result", "'inadequate'")


@pytest.mark.parametrize(
    "text",
    ["7.5 H", "7.5L", "7.5 L", "7,5 HH", "7.5*", "7.5 (H)", "7.5[LL]", "7.5 \u2191", "\u21937.5",
     "H 7.5", "7.5 H*", "7.5 mmol/L H", "7.5 mmol/L (L)", "7.5 high", ">7.5 H", "7.5 A",
     "7.5 H g/dL", "7.5% L", "7.5 +", "7,5 --", "7.5 (+)", "7.5 H (4.0-7.0)", "7.5 [<5]"],
)  # fmt: skip
def test_a_flag_is_dropped(text):
    cohort = read(edited("psa", {4: text}))
    assert column(cohort, "psa")[4] == 7.5
    assert noted(cohort, "flag-dropped", rows=1)
    assert cohort.schema.read_patient({"psa": text}).values[0, 2] == 7.5


def test_litres_and_hours_are_no_flags():
    litres = read(edited("psa", ["2.5 L", "3.1 L", "4.2 L"]))
    assert litres.schema.columns[2].unit == "l"
    assert not noted(litres, "flag-dropped")
    for cells in ({0: "1500 mL", 1: "1.5 L"}, {0: "30 min", 1: "2 h"}):
        with pytest.raises(InputError, match=cells[1]):
            read(edited("psa", cells))
    with pytest.raises(InputError, match=r"1\.5 L"):
        read(units={"psa": "mL"}).schema.read_patient({"psa": "1.5 L"})
    flagged = read(edited("psa", {0: "400 L", 1: "4000 H"}), units={"psa": "mL"})
    assert column(flagged, "psa")[:2].tolist() == [400, 4000]


@pytest.mark.parametrize("form", ["1:{}", "1/{}", "1 : {}", "Positive (1:{})", "1:{} speckled"])
def test_titres_are_dilutions_and_a_rare_high_one_is_kept(form):
    titres = ["<1:10", form.format(40), form.format(160), "negative"]
    cohort = read(edited("psa", {59: form.format("5,120")}, edited("psa", titres)))
    assert column(cohort, "psa")[[0, 1, 2, 3, 59]].tolist() == [5, 40, 160, 0, 5120]
    for given, value in (("1:2", 2), (320, 320), ("neg", 0)):
        assert cohort.schema.read_patient({"psa": given}).values[0, 2] == value


@pytest.mark.parametrize(
    ("written", "dilutions"),
    [
        (["<1:40", "1:40", "\u22651:640", ">1:640"], [20, 40, 640, 1280]),
        (["R 1:1", "R 1:2", "R 1:4", "NR"], [1, 2, 4, 0]),
        (["1:80", "160", "320", "0"], [80, 160, 320, 0]),
        (["1:80+", "1:160++", "-"], [80, 160, 0]),
    ],
)
def test_other_ways_to_write_titres(written, dilutions):
    assert column(read(edited("psa", written)), "psa")[: len(written)].tolist() == dilutions


def test_what_was_learned_on_bare_dilutions_takes_a_titre_and_nothing_else_does():
    learned = read(edited("psa", [0, 40, 80, 320])).schema
    assert learned.read_patient({"psa": "1:160"}).values[0, 2] == 160
    with pytest.raises(InputError, match="cannot be read as a number"):
        learned.read_patient({"age": "1:160"})


@pytest.mark.parametrize("labels", [["1/2", "1/4", "1"], ["1/10", "2/10", "3/10"]])
def test_fractions_and_scores_are_no_titres(labels):
    assert column(read(edited("psa", labels)), "psa")[:3].tolist() == labels


def test_values_gives_words_their_numbers_in_the_cohort_and_later():
    words = {"PSA": {"NEG": 0, "<LOD": 0.05, "<0.5": 0.25, "not run": 1}}
    frame = edited("psa", {0: "neg", 1: "< LOD", 3: "<0.5", 4: "Not run"})
    cohort = read(frame, values=words, missing=[0])
    assert column(cohort, "psa")[[0, 1, 3, 4]].tolist() == [0, 0.05, 0.25, 1]
    assert cohort.schema.read_patient({"psa": "<lod"}).values[0, 2] == 0.05
    graded = read(values={"dipstick": {"none": 0, "+": 1, "++": 2}})
    assert column(graded, "dipstick")[1:4].tolist() == [1, 2, 0]
    with pytest.raises(InputError, match="under `values`"):
        read(frame)


@pytest.mark.parametrize(
    "values",
    [{"psa": {"NEG": "0"}}, {"psa": ["NEG"]}, {"pas": {"a": 1}}, {"psa": {"a": 1, "A": 2}}],
)
def test_a_slip_in_values_is_refused(values):
    with pytest.raises(InputError, match="`values`"):
        read(values=values)


def boxes(name="dipstick"):
    """The urine test as one box, which is 0 where its form was never opened."""
    frame = table()
    frame["urine_complete"] = 2 * frame["dipstick"].notna()
    ticked = (frame.pop("dipstick") == "++").astype(int)
    return frame.assign(**{name: ticked})


def with_urine(**keys):
    return [KEYS["tests"][0], KEYS["tests"][1] | keys]


def test_done_if_says_who_had_a_test():
    tests = with_urine(done_if={"Urine Complete": [1, 2]})
    cohort = read(boxes(), tests=tests)
    np.testing.assert_array_equal(cohort.has, read().has)
    assert column(cohort, "dipstick").isna().sum() == 15
    assert not [note for note in cohort.notes if note.severity == "warning"]
    assert Spec.load(as_file(cohort.spec.to_toml())) == cohort.spec
    np.testing.assert_array_equal(cohort.schema.read_patients(boxes()).has, cohort.has)
    assert cohort.schema.read_patients(boxes().drop(columns="urine_complete")).has[:, 1].all()
    assert cohort.schema.read_patient({"dipstick": 0, "urine_complete": None}).has[0, 1]
    assert not cohort.schema.read_patient({"dipstick": 0, "urine_complete": 0}).has[0, 1]


def test_done_if_that_disagrees_with_the_results_is_not_silent():
    tests = with_urine(done_if={"urine_complete": 2})
    cohort = read(edited("dipstick", {0: 1, 1: None}, boxes()), tests=tests)
    assert cohort.has[:2, 1].tolist() == [False, True]
    assert noted(cohort, "results-set-aside", "row 2")
    with pytest.raises(InputError, match="holds '2' and '0'"):
        read(boxes(), tests=with_urine(done_if={"urine_complete": "Complete"}))


def test_unticked_boxes_are_pointed_out_but_a_test_that_everyone_had_is_not():
    assert noted(read_cohort(boxes(), spec()), "unticked-boxes", "'urine_complete'")
    assert noted(read(boxes().rename(columns={"urine_complete": "Urine done"})), "unticked-boxes")
    plain = boxes("urine___1").drop(columns="urine_complete")
    assert noted(read(plain, tests=with_urine(columns=["urine___1"])), "unticked-boxes")
    assert not noted(read(boxes().assign(urine_complete=2)), "unticked-boxes")


def test_results_that_became_dates_are_named():
    assert noted(read(edited("psa", {0: 45296, 1: 45358})), "result-made-a-date", rows=2)
    assert not noted(read(edited("psa", [900, 4000, 12_500, 45_296])), "result-made-a-date")
    for made in ("05-Mar", "45356", "01:40:00"):
        assert noted(read(edited("dipstick", ["0-2", made, "20-50"])), "result-made-a-date")
    with pytest.raises(InputError, match="into a date"):
        read(edited("psa", {0: "5. Jan"}))
    with pytest.raises(InputError, match="into a date or a time"):
        read(edited("psa", [100 / 1440, "1:160", "1:320"]))


@pytest.mark.parametrize("kind", ["float32", "Float32", "float32[pyarrow]"])
def test_single_precision_is_read_as_typed(kind):
    typed = table().assign(psa=table()["psa"] + 0.01).round(2)
    single = typed.fillna({"psa": 99.9}).astype({"psa": kind})
    assert_same(read_cohort(single, spec(missing=[99.9])), read(typed))
    widened = single.astype({"psa": float})
    np.testing.assert_array_equal(read(widened, missing=[99.9]).has, read().has)


def test_a_long_code_is_found_in_single_precision():
    single = table().fillna({"psa": 99_999_999}).astype({"psa": "float32"})
    assert_same(read_cohort(single, spec(missing=[99_999_999])))


def test_ids_that_differ_in_case_are_two_patients_and_are_pointed_out():
    cohort = read(edited("mrn", ["xAb", "xaB", " xAb"]), id="mrn")
    assert cohort.patient[:3].tolist() == [0, 1, 0]
    assert noted(cohort, "ids-differ-in-case", "'xAb' and 'xaB'", ids=1)


def test_ids_are_as_written():
    ids = ["1.1", "1.10", "007", "7", "1e5", "100000", "999", "NI", "9" * 19, "9" * 18 + "8"]
    frame = edited("mrn", ids)
    cohort = read(frame, id="mrn", missing=[999])
    assert cohort.patient.tolist() == list(range(10)) * 6
    assert list(cohort.schema.read_patients(as_file(frame)).ids[:10]) == ids
    assert read(edited("mrn", ["12", "12.0", 12]), id="mrn").patient.max() == 0


def test_ids_that_a_spreadsheet_rounded_are_refused():
    with pytest.raises(InputError, match="lost their last digits"):
        read(edited("mrn", ["1.23457E+15", "1.23458E+15"]), id="mrn")
    with pytest.raises(InputError, match="lost their last digits"):
        read_cohort(table().assign(mrn=1e17 + np.arange(60)), spec(id="mrn"))
