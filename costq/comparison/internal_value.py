"""The paper's own estimate of a learned policy's total loss."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..engine.losses import Loss
from ..engine.solving.paper import PaperSolver
from ..engine.training import Training
from ..evaluation.estimate import FIGURES, Population

_FEWEST_ON_EDGE = 10


def internal_value(training: Training, loss: Loss, charges: Floats) -> pd.Series:
    """From the paper's backward pass on this training's risk models, whatever its own method."""
    if not training.settings.paper:
        training = training.with_settings(replace(training.settings, method="paper"))

    def patients_on(state: int, test: int) -> int:
        choices = training.propensity.choices.get(state)
        rows = choices.rows[choices.action == test] if choices else []
        return len(np.unique(training.sample.patient[rows]))

    edges = [edge for edge in training.open_edges if patients_on(*edge) >= _FEWEST_ON_EDGE]
    terms = PaperSolver(training, loss, edges).internal_value(charges)
    estimate = Population.of(training.sample, training.folds.label).estimate(terms[:, None])
    return pd.Series(estimate.interval()[0], index=FIGURES, name="internal_value")
