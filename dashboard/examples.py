"""The built-in cohorts' models, which all visitors share."""

from contextlib import suppress
from threading import Condition

from cachetools import cached

from costq import CostQ
from costq.simulation.examples import DEMO, EXAMPLES

from .analysis import Analysis


@cached({}, condition=Condition())
def example_model(name: str) -> CostQ:
    """Whoever asks during a fit waits for it."""
    return CostQ().fit(EXAMPLES[name].cohort())


def warm_up() -> None:
    """Learns what the first page shows, while the browser is still loading."""
    with suppress(Exception):  # the page will meet the same error, and can show it
        model = example_model(DEMO.name)
        goal = Analysis.opened(model, DEMO.name).goal
        model.compare(model.policy(**goal), methods=False).answer()
