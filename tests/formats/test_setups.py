"""Set-ups saved by earlier releases open whole. Never rewrite a sample: add one beside it."""

import json
from pathlib import Path

import pytest
from costq_dashboard.link import to_plain
from costq_dashboard.setup_file import VERSION, SetUp

import costq

HERE = Path(__file__).parent / "setups"


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_stored_setup_restores_every_setting_on_its_records(version):
    content = (HERE / f"v{version}.json").read_bytes()
    stored, setup = json.loads(content), SetUp.from_bytes(content, "sample")
    cohort = costq.read_cohort(HERE / "patients.csv", setup.spec, results=HERE / "results.csv")
    assert cohort.digest == stored["records_digest"]

    restored = setup.restore(costq.CostQ().fit(cohort))
    settings = json.loads(json.dumps(to_plain(restored.analysis.settings)))
    assert stored["settings"].items() <= settings.items()
    assert restored.analysis.pinned()["Cheap"].settings.budget == 5
    assert str(restored.compared["Over 60"]) == "Blood if age is above 60, then Scan for everyone"
    assert restored.compared["Earlier"].budget == 20
    assert len(restored.doubts) == (stored["made_by"] != costq.__version__)
