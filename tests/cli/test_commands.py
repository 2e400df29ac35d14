import io
import json
import shlex
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import joblib
import pandas as pd
import pytest
import typer

import costq
from costq import cli
from costq.cli.summary import show_summary
from costq.simulation.examples import EXAMPLES
from costq.simulation.scenarios import PROSTATE, SCENARIOS

COMMANDS = typer.main.get_command(cli.app).commands
FIT = "fit men.csv --spec men.toml --out men.costq"


@pytest.fixture
def men(costq_command, binary_model):
    """The records, spec and a policy of `binary_model`, as files in the working folder."""
    example = EXAMPLES["trial-size"]
    example.table().to_csv("men.csv", index=False)
    Path("men.toml").write_text(example.spec.to_toml(), encoding="utf-8")
    policy = binary_model.policy(budget=300)
    policy.save("men.costq")
    return policy


def read_csv(text):
    return pd.read_csv(io.StringIO(text), keep_default_na=False)


def assert_refused(result, *words):
    assert (result.code, result.out) == (2, "")
    assert result.err.count("Error:") == 1
    assert all(word in result.err for word in words), result.err


def test_help_loads_no_heavy_library():
    script = (
        "import atexit, sys; from costq.cli import main;"
        "atexit.register(lambda: print(*sys.modules)); main(['--help'])"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "Examples:" in output
    assert not {"numpy", "pandas", "sklearn", "streamlit", "plotly"} & set(output.split())


def test_version(costq_command):
    assert costq_command("--version").out == f"costq {costq.__version__}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_the_examples_in_each_help_parse(costq_command, name):
    lines = costq_command(f"{name} --help").out.partition("Examples:")[2].strip().splitlines()
    assert lines
    for line in lines:
        program, command, *arguments = shlex.split(line)
        assert (program, command) == ("costq", name)
        COMMANDS[name].make_context(name, arguments)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_manual_gives_every_option(name):
    manual = (Path(__file__).parents[2] / "docs" / "cli.md").read_text(encoding="utf-8")
    assert f"## costq {name}\n" in manual
    flags = [flag for option in COMMANDS[name].params for flag in option.opts if "--" in flag]
    assert [flag for flag in flags if flag not in manual] == []


@pytest.mark.parametrize("name", SCENARIOS)
def test_simulated_files_read_back(costq_command, name):
    assert "300 synthetic" in costq_command(f"simulate {name} --n 300 --seed 2 --out a.csv").out
    cohort = costq.read_cohort("a.csv", costq.Spec.load("a.toml"))
    direct = SCENARIOS[name].cohort(300, seed=2)
    assert cohort.spec == direct.spec
    assert (cohort.order == direct.order).all()
    assert name in "".join(costq_command("simulate --help").out.split())  # lines break at hyphens


@pytest.mark.parametrize("name", ["prostate", "three-tests"])
def test_a_simulated_export_holds_the_same_cohort(costq_command, name):
    costq_command(f"simulate {name} --n 300 --out a.csv --results lab.csv")
    cohort = costq.read_cohort("a.csv", costq.Spec.load("a.toml"), results="lab.csv")
    direct = SCENARIOS[name].cohort(300).to_frame()
    shared = [column for column in direct if column not in SCENARIOS[name].spec.order]
    pd.testing.assert_frame_equal(cohort.to_frame()[shared], direct[shared])
    assert_refused(costq_command(f"simulate {name} --n 9 --out a.csv --results a.csv"), "two files")


def test_simulate_complete(costq_command):
    costq_command("simulate prostate --n 300 --complete --out a.csv")
    assert costq.read_cohort("a.csv", costq.Spec.load("a.toml")).has.all()


def test_simulate_replaces_its_own_spec_but_not_a_users(costq_command):
    assert [costq_command("simulate prostate --n 9 --out a.csv").code for _ in range(2)] == [0, 0]
    Path("a.toml").write_text("mine")
    Path("a.csv").write_text("mine")
    assert_refused(costq_command("simulate prostate --n 9 --out a.csv"), "a.toml exists")
    assert Path("a.toml").read_text() == Path("a.csv").read_text() == "mine"


def test_a_recall_is_saved_and_acted_on(costq_command, men, binary_model):
    result = costq_command(f"{FIT} --budget 100 --loss decision --recall 0.9 --confidence 0.95")
    policy = binary_model.policy(budget=100, loss="decision", recall=0.9, confidence=0.95)
    assert f"risk of {100 * policy.threshold:.3g}%, to find at least 90%" in result.out
    advice = pd.read_csv(io.StringIO(costq_command("apply men.costq men.csv").out))
    ended = advice[advice["next_test"].isna()]
    assert (ended["act"] == (ended["risk"] >= policy.threshold)).all()
    assert advice["act"].isna().sum() == len(advice) - len(ended) > 0


def test_consequences_in_the_spec_need_no_budget(costq_command, men):
    spec = replace(men.spec, consequences={"missed": {"health": -1}, "needless": {"cost": 1000}})
    Path("men.toml").write_text(spec.to_toml(), encoding="utf-8")
    assert_refused(costq_command(FIT), "willingness")
    record = json.loads(costq_command(f"{FIT} --willingness 9000 --json").out)
    assert (record["threshold"], record["budget"]) == (pytest.approx(0.1), None)


def test_a_pickle_is_opened_only_on_trust(costq_command, men):
    joblib.dump(men, "men.joblib")
    assert_refused(costq_command("apply men.joblib men.csv"), "--trust-pickle")
    trusted = costq_command("apply men.joblib men.csv --trust-pickle")
    assert trusted.out == costq_command("apply men.costq men.csv").out != ""


def test_fit_gives_the_librarys_policy_and_figures(costq_command, men, binary_model):
    result = costq_command(f"{FIT} --budget 200 --json --cost", "mps = 400")
    record = json.loads(result.out)
    policy = binary_model.policy(budget=200, costs={"MPS": 400})
    assert record["costs"] == {"PHI": 100, "MPS": 400}
    assert record["synthetic"] is True
    answer = binary_model.compare(policy, methods=False).answer()
    assert (record["answer"]["name"], record["answer"]["sure"]) == (answer.name, answer.sure)
    pd.testing.assert_frame_equal(
        pd.DataFrame(record["metrics"]).T, binary_model.evaluate(policy), check_names=False
    )
    patients = PROSTATE.patients(200, seed=5).table
    saved = costq.load_policy("men.costq")
    pd.testing.assert_frame_equal(saved.apply(patients), policy.apply(patients))
    assert "100%" in result.err
    assert "Note: The cohort is synthetic" in result.err


def test_fit_prints_a_summary_in_which_names_are_only_text(costq_command, men):
    spec = Path("men.toml").read_text(encoding="utf-8")
    Path("men.toml").write_text(spec.replace("Prostate", "[red]\\u001b[2J"), encoding="utf-8")
    result = costq_command(f"{FIT} --budget 150 --loss decision --threshold 0.1")
    assert "[red]" in result.out
    assert "\x1b" not in result.out + result.err
    for words in ("synthetic", "Budget: 150 USD", "decision loss at a risk of 0.1", "AUC", "Path"):
        assert words in result.out


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "exactly one of --budget and --cost-weight"),
        ("--budget 1 --cost-weight 1", "exactly one of --budget and --cost-weight"),
        ("--budget -5", "The budget is -5"),
        ("--budget nan", "The budget is nan"),
        ("--budget lots", "Invalid value for '--budget'"),
        ("--budget 5 --cost MSP=3", "no test 'MSP'"),
        ("--budget 5 --cost MPS", "NAME=PRICE"),
        ("--budget 5 --cost MPS=1,200", "not a number"),
        ("--budget 5 --cost MPS=inf", "price of MPS"),
        ("--budget 5 --cost MPS=1 --cost mps=2", "two prices"),
        ("--budget 5 --loss decision", "threshold"),
        ("--budget 5 --loss hinge", "'hinge'"),
        ("--budget 5 --seed -1", "--seed"),
        ("--budget 5 --spec absent.toml", "absent.toml"),
        ("--budget 5 --out ./men.csv", "overwrite an input"),
        ("--budget 5 --out men.toml", "overwrite an input"),
        ("--budget 5 --out .", "a folder"),
        ("--budget 5 --out absent/men.costq", "no folder absent"),
    ],
)
def test_bad_input_is_refused_before_fitting_and_changes_no_file(
    costq_command, men, monkeypatch, options, words
):
    monkeypatch.setattr(costq.CostQ, "fit", lambda *_, **__: pytest.fail("it began to fit"))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert_refused(costq_command(f"{FIT} {options}"), words)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_apply_gives_the_librarys_advice_on_either_output(costq_command, men):
    printed = read_csv(costq_command("apply men.costq men.csv").out)
    expected = men.apply("men.csv").reset_index(drop=True)
    pd.testing.assert_frame_equal(printed[expected.columns], expected, check_dtype=False)
    assert costq_command("apply men.costq men.csv --out advice.csv").out == ""
    assert read_csv(Path("advice.csv").read_text(encoding="utf-8-sig")).equals(printed)


def test_a_table_is_written_as_its_ending_says_or_refused(costq_command, men):
    risks = men.apply("men.csv")["risk"].tolist()
    readers = {
        "XLSX": partial(pd.read_excel, engine="calamine"),
        "tsv": pd.read_table,
        "parquet": pd.read_parquet,
    }
    for ending, read in readers.items():
        costq_command(f"apply men.costq men.csv --out advice.{ending}")
        assert read(f"advice.{ending}")["risk"].tolist() == pytest.approx(risks)
    for command in ("apply men.costq men.csv", "check men.csv --spec men.toml"):
        assert_refused(costq_command(f"{command} --out table.xls"), "table.xls", ".xlsx")
    assert not Path("table.xls").exists()


def test_apply_refuses_to_overwrite_its_input_under_another_name(costq_command, men):
    Path("link.csv").hardlink_to("men.csv")
    assert_refused(costq_command("apply men.costq men.csv --out link.csv"), "overwrite an input")


def test_apply_refuses_what_is_not_a_policy(costq_command, men):
    assert_refused(costq_command("apply men.csv men.costq"), "men.csv")


def test_validate(costq_command, men):
    costq_command("simulate prostate --n 500 --seed 7 --out other.csv")
    record = json.loads(costq_command("validate men.costq other.csv --spec other.toml --json").out)
    expected = costq.validate(men, PROSTATE.cohort(500, seed=7))
    assert record["metrics"]["auc"] == pytest.approx(expected.loc["auc"].to_dict())
    own = costq_command("validate men.costq men.csv --spec men.toml")
    assert "On these records" in own.out
    assert "learned from" in own.err


def test_recalibrate(costq_command, men):
    costq_command("simulate prostate --n 500 --seed 7 --out other.csv")
    patient, other = {"PCPT": 20}, PROSTATE.cohort(500, seed=7)
    for given, expected in (
        ("--prevalence 0.05", costq.recalibrate(men, prevalence=0.05)),
        ("other.csv --spec other.toml", costq.recalibrate(men, other)),
    ):
        assert costq_command(f"recalibrate men.costq {given} --out local.costq").code == 0
        risk = costq.load_policy("local.costq").recommend(patient).risk
        assert risk == pytest.approx(expected.recommend(patient).risk)
        assert risk != men.recommend(patient).risk
    for bad in ("--out local.costq", "other.csv --out x.costq", "--prevalence 0.1 --out men.costq"):
        assert costq_command(f"recalibrate men.costq {bad}").code == 2


def test_heart_records_from_fit_to_advice(costq_command, real_cohorts):
    records, spec = real_cohorts / "heart.csv", real_cohorts / "heart.toml"
    assert costq_command("fit --budget 120 --out heart.costq --spec", spec, records).code == 0
    advice = read_csv(costq_command("apply heart.costq", records).out)
    assert len(advice) == 920
    assert advice["risk"].between(0, 1).all()
    assert advice["path"].nunique() > 1


def test_apply_ties_advice_to_rows_and_ids_and_writes_no_formula(costq_command):
    spec = replace(PROSTATE.spec, id="patient")
    cohort = costq.read_cohort(PROSTATE.records(300).assign(patient=range(300)), spec)
    costq.CostQ(evaluation_folds=0).fit(cohort).policy(budget=0).save("men.costq")
    Path("list.csv").write_text("Clinic list\npatient,PCPT\n007,8.5\n\n=1+1,30\n")
    advice = read_csv(costq_command("apply men.costq list.csv").out)
    assert list(advice)[:3] == ["row", "patient", "path"]
    assert list(advice)[3:] == ["next_test", "risk", "cost", "supported", "reason"]
    assert advice[["row", "patient"]].to_numpy().tolist() == [[3, "007"], [5, "'=1+1"]]


@pytest.mark.parametrize("subgroups", [(), ("age_group",)])
def test_fit_and_validate_warn_of_a_column_that_gives_the_outcome_away(costq_command, subgroups):
    records = PROSTATE.records(200, 0)
    records.assign(PCPT=records["PCPT"] + 100 * records["high_grade"]).to_csv("men.csv")
    Path("men.toml").write_text(replace(PROSTATE.spec, subgroups=subgroups).to_toml())
    for command in (f"{FIT} --budget 100", "validate men.costq men.csv --spec men.toml"):
        result = costq_command(f"{command} --json")
        assert "'PCPT' all but gives the outcome away" in result.err
        assert json.loads(result.out)["coded_notes"][0]["code"] == "outcome-given-away"


def test_the_summary_pools_the_rarest_of_many_paths(binary_model, capsys):
    shares = {f"path: T{k}": k / 210 for k in range(1, 21)}
    metrics = pd.DataFrame(dict.fromkeys(("estimate", "lower", "upper"), shares))
    show_summary(binary_model.policy(budget=0), binary_model.cohort_, metrics, "Held out")
    printed = " ".join(capsys.readouterr().out.split())
    assert printed.count("Path: ") == 16
    assert printed.endswith("Other paths (4; see --json) 4.8%")
