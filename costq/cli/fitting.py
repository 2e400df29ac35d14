"""From a command's files and options to a fitted model and its policy."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .terminal import progress_bar, warn

if TYPE_CHECKING:
    from ..cohort.cohort import Cohort
    from ..cohort.spec import Spec
    from ..notes import Note


def load_cohort(records: Path, spec: Path, results: Path | None = None) -> "Cohort":
    from ..cohort.read import read_cohort
    from ..cohort.spec import Spec

    return read_cohort(records, Spec.load(spec), results=results)


def parse_costs(pairs: list[str] | None, spec: "Spec") -> dict[str, float]:
    """`--cost NAME=PRICE` options as prices by the spec's own test names."""
    from ..wording import did_you_mean, fold, quote

    names = {fold(test.name): test.name for test in spec.tests}
    costs: dict[str, float] = {}
    for pair in pairs or []:
        name, _, price = pair.rpartition("=")
        if not name:
            raise InputError(
                f"--cost {quote(pair)} is not NAME=PRICE. "
                f'Write it like --cost "{spec.tests[0].name}=120".'
            )
        if fold(name) not in names:
            hint = did_you_mean(name, list(names.values()), "tests")
            raise InputError(f"--cost {quote(pair)}: there is no test {quote(name)}. {hint}")
        if names[fold(name)] in costs:
            raise InputError(f"--cost gives two prices for {quote(name)}. Keep one.")
        try:
            costs[names[fold(name)]] = float(price)
        except ValueError:
            raise InputError(
                f"--cost {quote(pair)}: {quote(price)} is not a number. "
                "Write the price like 1250.50, with no currency sign."
            ) from None
    return costs


def read_goal(cohort: "Cohort", *, costs: list[str] | None, **others: Any) -> dict[str, Any]:
    """The options as keywords for `CostQ.policy`, checked now so that no fit is wasted."""
    from ..engine.solving import goal

    keywords = {**others, "costs": parse_costs(costs, cohort.spec)}
    aim = goal.read_aim(cohort.schema, **{k: v for k, v in keywords.items() if k != "budget"})
    if not aim.for_value and (others["budget"] is None) == (others["cost_weight"] is None):
        raise InputError(
            "Give exactly one of --budget and --cost-weight. Neither is needed for the most health "
            "for the money, with consequences in the spec and no other goal."
        )
    goal.read_goal(cohort.schema, **keywords)
    return keywords


def fit_policy(
    records: Path,
    spec: Path,
    results: Path | None,
    *,
    seed: int,
    **asked: Any,
) -> tuple[Any, Any, tuple["Note", ...]]:
    """Fit with a progress bar and print the notes. Gives the model, its policy and the notes."""
    cohort = load_cohort(records, spec, results)
    goal = read_goal(cohort, **asked)
    from ..audit.findings import in_full
    from ..model import CostQ

    with progress_bar() as progress:
        model = CostQ(random_state=seed).fit(cohort, progress=progress)
    policy = model.policy(**goal)
    notes = in_full(policy.notes, cohort)
    warn(notes)
    return model, policy, notes
