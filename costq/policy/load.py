"""Opening a saved policy."""

import os
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ..cohort import limits
from ..cohort.consequences import CELLS
from ..cohort.schema import Schema, column_roles
from ..cohort.values.labels import label_key
from ..engine.graph import START, add
from ..engine.risks import View
from ..engine.solving.action import read_action_rule
from ..engine.solving.goal import amount, read_loss
from ..errors import InputError
from .doubts import doubts_in
from .file.archive import LARGEST, ZIP_START, unpack
from .file.pickles import unpickled
from .fitted import FittedPolicy
from .policy import Policy


def load_policy(source: str | os.PathLike[str] | BinaryIO, *, trust_pickle: bool = False) -> Policy:
    """Opens a file written by `policy.save`, from a path or a binary file.

    `trust_pickle` also opens what any release wrote with `joblib.dump`. Such a file can run code.
    """
    if not isinstance(trust_pickle, bool):
        raise InputError(f"trust_pickle is {trust_pickle!r:.40}. Give True or False.")
    packed, name = _content(source, -1 if trust_pickle else LARGEST + 1)
    if trust_pickle and not packed.startswith(ZIP_START):
        return _pickled_policy(packed, name)
    if len(packed) > LARGEST:
        raise InputError(f"{name} is over {LARGEST // 10**6} MB, which no policy file is.")
    try:
        fitted = unpack(packed, name)
        _check_columns(fitted.schema)
        _rehearse(fitted)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError) as e:
        why = e if type(e) is ValueError else "its parts do not fit together"
        raise InputError(f"{name} is damaged: {why}. Copy it again, or fit it anew.") from e
    return Policy(fitted)


def _pickled_policy(packed: bytes, name: str) -> Policy:
    try:
        found = unpickled(packed)
    except InputError:
        raise
    except Exception as error:  # the file's own code may raise anything
        raise InputError(
            f"{name} could not be opened as a pickle ({type(error).__name__}: {error}). It must be "
            "whole, and the libraries and functions of your own models must be importable."
        ) from error
    if not isinstance(found, Policy):
        raise InputError(
            f"{name} holds a {type(found).__name__}, not a policy. Use a file written by "
            "joblib.dump(policy, path)."
        )
    return found


def _content(source: object, most: int) -> tuple[bytes, str]:
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).open("rb") as file:
                return _content(file, most)
        except OSError as error:
            raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from error
    packed = source.read(most) if hasattr(source, "read") else None
    if not isinstance(packed, bytes):
        raise InputError(f"Cannot read a policy from {type(source).__name__}. Give its path.")
    return packed, str(getattr(source, "name", "The file"))


def _check_columns(schema: Schema) -> None:
    if [(column.name, column.test) for column in schema.columns] != column_roles(schema.spec):
        raise ValueError("its columns are not those of its spec")
    for labels in (column.categories for column in schema.columns):
        if len(labels) > limits.MAX_CATEGORIES or len(set(map(label_key, labels))) < len(labels):
            raise ValueError("a column's categories are not a short list of distinct labels")


def _check_goal(fitted: FittedPolicy) -> None:
    goal, values = fitted.goal, fitted.goal.consequences
    read_loss(fitted.schema, goal.loss.name, goal.action)
    read_action_rule(fitted.schema, goal.action.recall, confidence=goal.action.confidence)
    for figure in (*goal.costs, fitted.cost_weight, fitted.expected_cost):
        amount(figure, "A price or cost weight in the policy file")
    thresholds = (fitted.threshold, goal.loss.threshold, goal.action.threshold)
    if not all(0 <= (threshold or 0) <= 1 for threshold in thresholds):
        raise ValueError("a threshold is not between 0 and 1")
    sizes = [len(part) for part in (values.cost, values.health, values.harms)] if values else None
    if sizes not in (None, [len(CELLS), len(CELLS), len(goal.costs)]):
        raise ValueError("its consequences are incomplete")


def _rehearse(fitted: FittedPolicy) -> None:
    """Takes a patient through every part, so that a misshapen file fails now and not in clinic."""
    tests, risks = len(fitted.names), fitted.risks
    states = {START, *(state for edge in fitted.summaries for state in (edge[0], add(*edge)))}
    fits = (
        len(fitted.goal.costs) == tests
        and fitted.rules.charges.shape == (tests, 2**tests)
        and [c.test for c in risks.encoder.codings] == [c.test for c in fitted.schema.columns]
        and fitted.rules.benefits.keys() <= fitted.summaries.keys()
        and states <= risks.models.keys() <= set(range(2**tests))
    )
    if not fits:
        raise ValueError("its parts do not fit together")
    _check_goal(fitted)
    view = View(risks, np.zeros((1, len(fitted.schema.columns))), np.array([2**tests - 1]))
    results = [view.risk(state) for state in risks.models]
    results += [benefit(view).reshape(2**tests) for benefit in fitted.rules.benefits.values()]
    results += [
        summaries.shift.possible_risks(view, edge) for edge, summaries in fitted.summaries.items()
    ]
    one_blank_each = np.where(np.eye(view.values.shape[1]), np.nan, 0.0)
    results.append(risks.encoder(one_blank_each).ravel())
    for state in risks.models:
        doubts_in(fitted, view, state, np.zeros(view.values.shape, dtype=bool))
    if not np.isfinite(np.concatenate(results)).all():
        raise ValueError("it holds numbers that are not finite")
