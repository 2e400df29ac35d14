"""Writes a sample set-up with no setting at its default, for the synthetic ward beside it.

    python -m tests.formats.write_setup

Run it once for each version of the format, before its release.
"""

from dataclasses import replace
from pathlib import Path

from costq_dashboard.analysis import Analysis
from costq_dashboard.setup_file import VERSION, SetUp

import costq
from tests.cohort import exports

HERE = Path(__file__).parent / "setups"
SETTINGS = {
    **{"goal": "health", "prices": (12.0, 55.0), "budget": 30.0, "cost_weight": 0.002},
    **{"loss": "squared", "by_recall": False, "threshold": 0.3, "recall": 0.85, "confident": True},
    **{"later_costs": (900.0, 4000.0, 700.0, 0.0), "health": (9.8, 9.0, 9.9, 10.0)},
    **{"harms": (0.0, 0.001), "willingness": 20_000.0, "capped": True},
    "inputs": {"flow_chart": True, "flow_chart_branches": 4},
    "pins": {"Cheap": {"goal": "risk", "budget": "5"}},
}

if __name__ == "__main__":
    spec = exports.spec(exports.TIMED, exports.LONG, synthetic=True, title="Ward", currency="EUR")
    cohort = costq.read_cohort(HERE / "patients.csv", spec, results=HERE / "results.csv")
    model = costq.CostQ().fit(cohort)
    opened = Analysis.opened(model)
    rule = costq.Rule().then("Blood", when="age", above=60).then("Scan")
    compared = {"Over 60": rule, "Earlier": model.policy(budget=20)}
    setup = SetUp.of(replace(opened, settings=replace(opened.settings, **SETTINGS)), compared)
    (HERE / f"v{VERSION}.json").write_bytes(setup.to_bytes())
