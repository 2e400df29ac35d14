"""The policies that pages judge, each followed through the records once per visitor."""

from costq.engine.policy import plan_of
from costq.evidence.acting import read_acting
from costq.evidence.arms import Arm
from costq.evidence.bench import Bench
from costq.evidence.scorecard import Yardstick
from costq.model import fitted

from . import state
from .state import Work

KEPT = 3  # an arm holds several numbers for each patient


def bench(work: Work) -> Bench:
    held_out = fitted(work.model).held_out
    return state.memo("bench", lambda: Bench(work.cohort, held_out), work.digest, keep=1)


def chosen(work: Work) -> Arm:
    """The current policy."""
    recipe = plan_of(work.policy).recipe
    return state.memo("arm", lambda: bench(work).costq(recipe), work.digest, recipe, keep=KEPT)


def standards(work: Work) -> list[Arm]:
    """Current practice, then every fixed panel from no test to the most."""
    return bench(work).standards(plan_of(work.policy).recipe.prices)


def yardstick(work: Work) -> Yardstick:
    plan = plan_of(work.policy)
    acting = read_acting(work.cohort.schema, plan.recipe.loss, **work.acting)
    return Yardstick(plan.recipe.loss, plan.cost_weight, acting)
