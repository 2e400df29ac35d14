"""Dropping the branches of a policy whose gain is too small for the records to tell from none."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats
from ..graph import START, Edge, State, add
from ..propensity import effective_size
from ..training import Training
from .rules import Rules


def pruned(training: Training, rules: Rules) -> Rules:
    """Goes from the first test to the last, judging each by the patients who come to it.

    A branch must gain, over those patients' next best choice, as much as one patient in the whole
    sample has at stake. That is about what estimating it costs. A state's last branch is judged
    before its price, which a budget would spend elsewhere anyway, and the first step keeps one.
    """
    if training.settings.paper:
        return rules
    view, sample = training.view, training.sample
    least = training.baseline_loss(rules.loss) * sample.rows_per_patient
    least /= effective_size(sample.weight)
    dropped: dict[Edge, Bools] = {}
    arriving: dict[State, Bools] = {START: np.ones((len(view), rules.charges.shape[1]), dtype=bool)}
    while arriving:
        state = min(arriving)
        here, tests = arriving.pop(state), rules.options(state)
        if not tests or not here.any():
            continue
        net = np.array([rules.net_benefit(view, (state, test)) for test in tests])
        weight = training.weights[state]
        share: Floats = np.where(here, weight[:, None] / (weight.sum() or 1), 0.0)
        refund = np.nan_to_num(rules.charges[tests], posinf=0) + (state == START) * 1e9
        kept = _worth_keeping(net, share, least, refund)
        net = np.where(kept[:, None], net, 0.0)
        for place, test in enumerate(tests):
            child, going = add(state, test), here & (net.argmax(axis=0) == place) & (net[place] > 0)
            arriving[child] = arriving.get(child, False) | going[view.within(child, state)]
            dropped[state, test] = ~kept[place] & here.any(axis=0)
    return replace(rules, dropped={edge: own for edge, own in dropped.items() if own.any()})


def _worth_keeping(net: Floats, share: Floats, least: float, refund: Floats) -> Bools:
    """Tests x policies, from a `net` of tests x patients x policies. The weakest goes first."""
    net = np.maximum(net, 0)
    kept = np.asarray((net * share).any(axis=1))
    policies = np.arange(net.shape[2])
    for _ in net:
        own = net * kept[:, None]
        ranked = np.sort(np.concatenate([own, np.zeros_like(own[:1])]), axis=0)
        chosen = (own.argmax(axis=0) == np.arange(len(own))[:, None, None]) & (own > 0)
        gain = (chosen * (ranked[-1] - ranked[-2]) * share).sum(axis=1)
        gain += (kept.sum(axis=0) == 1) * refund * (chosen * share).sum(axis=1)
        gain[~kept] = np.inf
        weakest = gain.argmin(axis=0)
        negligible = gain[weakest, policies] < least
        if not negligible.any():
            break
        kept[weakest[negligible], policies[negligible]] = False
    return kept
