"""The default's benefit: the joint model's, corrected by the edge's own weighted patients.

With few patients the corrections are 0, and all the edges agree with one model. With many, they
are the doubly robust regression of what that model leaves unexplained.
"""

from typing import Self

import numpy as np

from ...arrays import Floats
from ..graph import add
from ..learners.correction import Penalty
from ..learners.grid import stake_on_grid
from ..learners.regressions import RidgeContrast
from ..losses import Loss
from ..pooling import Pooled
from ..training import Training
from .labels import Ahead, EdgeRecords
from .random_walk import Move

_SURPRISE, _EXPECTED = "surprise", "expected"
_MOST_SCEPTICAL = 24.0
_SLIGHT_DEPARTURE = 0.1


class PooledEdge:
    """Its move and its penalties are tuned once, under the usual loss and with every test free.

    That loss has the quietest labels, and no later loss or price then changes what was tuned.
    """

    def __init__(
        self,
        training: Training,
        loss: Loss,
        records: EdgeRecords,
        move: Move,
        penalties: dict[str, Penalty],
    ) -> None:
        self._training, self._loss, self._records = training, loss, records
        self._move, self._penalties = move, penalties
        self._basis = training.bases[records.edge[0]]
        self._stake = stake_on_grid(loss, move.link)
        self._saving = move.saving(loss)[:, None]
        self._smoothers: dict[str, Floats] = {}
        self._expected, observed = records.savings(loss)
        self._surprise = self._correction(_SURPRISE, observed - self._expected)

    @classmethod
    def tuned(cls, training: Training, pooled: Pooled, loss: Loss, records: EdgeRecords) -> Self:
        return cls(training, loss, records, _move(training, pooled, loss, records), {})

    def under(self, loss: Loss) -> "PooledEdge":
        return PooledEdge(self._training, loss, self._records, self._move, self._penalties)

    def fit(self, ahead: Ahead) -> RidgeContrast:
        prior = (self._saving + self._move.transition @ ahead.on_grid) / self._stake
        coefficients = np.repeat(self._surprise, ahead.policies, axis=1)
        penalty = self._penalties.get(_EXPECTED)
        if penalty is None or len(penalty.terms):
            coefficients += self._correction(_EXPECTED, self._unexplained(prior, ahead))
        return RidgeContrast(self._basis, self._loss, coefficients, prior)

    def _unexplained(self, prior: Floats, ahead: Ahead) -> Floats:
        """Each patient's expected saving and later worth, less what the prior gives them."""
        view, records = self._training.view, self._records

        def read(share: Floats, state: int) -> Floats:
            return np.asarray(
                view.stake(self._loss, state)[:, None] * (view.on_grid(state) @ share)
            )

        later = read(ahead.on_grid / self._stake, add(*records.edge))
        later += records.trust * (ahead.of_patients - later)
        own = read(prior, records.edge[0])
        return np.asarray(self._expected + later[records.in_child] - own[records.places])

    def _correction(self, role: str, labels: Floats) -> Floats:
        """Terms x policies."""
        if role not in self._smoothers:
            self._smoothers[role] = self._smoother(role, labels[:, 0])
        coefficients = np.zeros((len(self._basis.terms), labels.shape[1]))
        coefficients[self._penalties[role].terms] = self._smoothers[role] @ labels
        return coefficients

    def _smoother(self, role: str, label: Floats) -> Floats:
        view, records, basis = self._training.view, self._records, self._basis
        if role in self._penalties and not len(self._penalties[role].terms):
            return np.empty((0, len(label)))
        design = basis.design(view)[:, records.places]
        stake = view.stake(self._loss, basis.state)[records.places]
        if role not in self._penalties:
            sizes = basis.group_sizes
            doubt = _scepticism(self._training) + (2.0 if role == _SURPRISE else 0.0)
            self._penalties[role] = Penalty.tuned(
                design, sizes, records.weight, stake, label, doubt
            )
        return self._penalties[role].smoother(design, records.weight, stake)


def _scepticism(training: Training) -> float:
    """How many times its own noise a correction must stand out by.

    A fit weighs some hundred corrections. Where the risk models found the joint model right, the
    few that stand out are chance's, and would set like edges at odds. Enough patients still win.
    """
    return float(1 + _MOST_SCEPTICAL * np.exp(-training.departure / _SLIGHT_DEPARTURE))


def _move(training: Training, pooled: Pooled, loss: Loss, records: EdgeRecords) -> Move:
    """The joint model's move, resized where the risks clearly move more than it says, or less."""
    move = Move.under(pooled, training.risks.link, records.edge)
    share = records.weight / records.weight.sum()
    reading = training.view.on_grid(records.edge[0])[records.places]
    prior = reading @ move.saving(loss)
    gaps = records.savings(loss)[0][:, 0] - prior
    gap = float(share @ gaps)
    noise = (
        _scepticism(training)
        * float(share**2 @ (gaps - gap) ** 2)
        * training.sample.rows_per_patient
    )
    if gap**2 <= noise / 4:
        return move
    belief = 1 / (1 + (noise / gap**2) ** 3)
    return Move.that_saves(float(share @ prior) + belief * gap, move.link, loss, share @ reading)
