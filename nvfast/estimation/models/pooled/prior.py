"""Learn from a sample what its items have in common, by empirical Bayes."""

from __future__ import annotations

from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ...._adapters.arrays import Floats
from ...._core.fitting.pooled import Fitter, pool_slopes
from ...._runtime.threads import run_ranges, thread_count
from ...clock import Clock
from ...rows import Rows
from ..interface import Settings
from .design import MONTH, Design, design_of, panel_of
from .surprises import NORMAL, Surprises, learn_surprises

ROUNDS = 3
CLEAR_ODDS = 3  # the usual least Bayes factor that is worth a mention
#: The variance of the swing, and what a period adds to the level's, as shares of the noise's.
GRID = np.array([*product((0, 0.25, 1, 4), (0, 1 / 512, 1 / 128, 1 / 32, 1 / 8, 1))], np.float64)
#: The log of the variance of a surprise, or of a count's dispersion, and its variance.
LOG_SCALES = {False: (np.log(0.3**2), 2.0), True: (np.log(1.2), 0.5)}


class Prior(NamedTuple):
    counts: bool
    design: Design
    #: Of the slopes, across items.
    mean: Floats
    spread: Floats
    #: The variance of that mean.
    doubt: Floats
    #: The share of items with each kind of dynamics.
    grid: Floats
    weights: Floats
    log_scale: float
    log_scale_spread: float
    surprises: Surprises


class Evidence(NamedTuple):
    """For each item, and then for each row."""

    grams: Floats
    likelihoods: Floats
    log_scales: Floats
    precisions: Floats
    surprises: Floats
    recents: Floats
    heights: Floats


def _study(sample: Rows, prior: Prior, workers: int | None) -> Evidence:
    size, width = len(sample), len(prior.mean) + 1
    by_item = (np.zeros((size, *shape)) for shape in ((width, width), (len(GRID),), (), ()))
    evidence = Evidence(*by_item, *np.full((3, len(sample.time)), np.nan))
    fitter = Fitter(*prior.design.laid_over(panel_of(sample, sample.counts)), prior)
    run_ranges(partial(fitter.study, evidence), size, thread_count(workers), 16, most=256)
    return evidence


def _shared_surprise(sample: Rows, clock: Clock, surprises: Floats) -> float:
    """The mean correlation of two items' surprises in one period."""
    known = np.isfinite(surprises)
    period = np.unique(clock.index(sample.time[known]), return_inverse=True)[1]
    values = surprises[known].clip(-3, 3)
    count, total, squares = (np.bincount(period, v) for v in (None, values, values**2))
    return float(np.clip((total**2 - squares).sum() / ((count * (count - 1)).sum() + 10), 0, 1))


def _slopes(prior: Prior, grams: Floats, shared: float) -> tuple[Floats, Floats, Floats]:
    """The mean by generalised least squares, its variance, and the spread by MacKay's method."""
    believed, of_file, of_item = prior.design.beliefs()
    mean, spread, size, width = prior.mean, prior.spread, len(grams), len(believed)
    allowed, values = np.tile(spread, (size, 1)), np.empty((size, width))
    covariances, timed = np.empty((size, width, width)), np.zeros(width)
    # Items that share their surprises are no independent evidence of a trend or a season.
    own = np.median(np.einsum("ikk->ik", grams)[:, :-1], 0)
    timed[prior.design.timed] = shared * (1 - 1 / size) / (own + 1e-9)[prior.design.timed]
    for _ in range(5):
        pool_slopes(grams, mean, spread, prior.design.widest, allowed, values, covariances)
        tight = 1 / allowed
        precision = np.diag(tight.sum(0)) - np.einsum("ij,ijk,ik->jk", tight, covariances, tight)
        pull = (tight * (values - mean)).sum(0)
        blur = np.linalg.inv(np.eye(width) + precision * timed)
        weak = 1 / of_file**2
        learnt = 1 - np.einsum("ikk->ik", covariances) * tight
        own_step = np.linalg.solve(precision + np.diag(weak), pull + weak * (believed - mean))
        step = np.linalg.solve(
            blur @ precision + np.diag(weak), blur @ pull + weak * (believed - mean)
        )
        # The spread is about the items' own mean, and that mean uses up one of them.
        apart = values + np.einsum("ijk,ik->ij", covariances, tight * own_step) - (mean + own_step)
        squares = (apart**2 * spread * tight).sum(0)
        spread = (squares + of_item**2) / (learnt.sum(0) * (1 - 1 / size) + 1)
        allowed, mean = (
            np.maximum(allowed - prior.spread, 0) * (allowed > 2 * spread) + spread,
            mean + step,
        )
    return mean, np.diag(np.linalg.inv(blur @ precision + np.diag(weak))).copy(), spread


def _weights(likelihoods: Floats, weights: Floats) -> Floats:
    """The mixture's weights by EM, with two items' worth spread evenly."""
    relative = np.exp(likelihoods - likelihoods.max(1, keepdims=True))
    for _ in range(20):
        shares = weights * (relative / (relative @ weights)[:, None]).sum(0)
        weights = (shares + 2 / len(GRID)) / (len(relative) + 2)
    return weights


def _scales(evidence: Evidence, counts: bool) -> tuple[float, float]:
    """The mean and the variance across items of the log scale."""
    (believed, doubt), spread = LOG_SCALES[counts], LOG_SCALES[counts][1]
    precisions = evidence.precisions
    for _ in range(10):
        weights = precisions / (1 + precisions * spread)
        mean = (weights @ evidence.log_scales + believed / doubt) / (weights.sum() + 1 / doubt)
        learnt = weights * spread
        spread = ((learnt**2) @ (evidence.log_scales - mean) ** 2 + doubt) / (learnt.sum() + 1)
    return float(mean), float(spread)


def _without_absent_cycles(prior: Prior, evidence: Evidence) -> Design:
    """A cycle that the file clearly lacks would only add noise to each forecast.

    The Bayes factor against its slopes is the posterior density at zero over the prior density
    (Savage and Dickey). It must be clear both for slopes of each item's own and for shared ones.
    """
    design, grams = prior.design, evidence.grams
    grams = np.concatenate([grams, grams.sum(0, keepdims=True)])
    allowed = np.tile(prior.spread, (len(grams), 1))
    values, covariances = np.empty(allowed.shape), np.empty(grams[:, 1:, 1:].shape)
    pool_slopes(grams, prior.mean, prior.spread, design.widest, allowed, values, covariances)

    def is_absent(first: int, count: int) -> bool:
        own = slice(first, first + count)
        mean, covariance = values[:, own, None], covariances[:, own, own]
        distance = (mean * np.linalg.solve(covariance, mean)).sum((1, 2))
        odds = (np.log(prior.spread[own]).sum() - np.linalg.slogdet(covariance)[1] - distance) / 2
        return bool(min(odds[:-1].sum(), odds[-1]) > np.log(CLEAR_ODDS))

    timed = design.timed
    if design.weekdays and is_absent(timed.start, 2 * len(design.weekdays)):
        design = design._replace(weekdays=[])
    if MONTH in design.seasons and is_absent(timed.stop - 2, 2):
        design = design._replace(seasons=design.seasons[:-1])
    return design


def first_prior(design: Design, counts: bool) -> Prior:
    """Before any data."""
    mean, of_file, of_item = design.beliefs()
    weights, spread = np.full(len(GRID), 1 / len(GRID)), of_file**2 + of_item**2
    return Prior(counts, design, mean, spread, 0 * mean, GRID, weights, *LOG_SCALES[counts], NORMAL)


def learn(sample: Rows, clock: Clock, settings: Settings, counts: bool) -> Prior:
    design = design_of(sample, clock, settings)
    prior = first_prior(design, counts)
    for number in range(ROUNDS if len(sample) else 0):
        evidence = _study(sample, prior, settings.workers)
        if number == 0 and (design := _without_absent_cycles(prior, evidence)) is not prior.design:
            prior = first_prior(design, counts)
            evidence = _study(sample, prior, settings.workers)
        shared = _shared_surprise(sample, clock, evidence.surprises)
        mean, doubt, spread = _slopes(prior, evidence.grams, shared)
        log_scale, log_scale_spread = _scales(evidence, counts)
        weights = _weights(evidence.likelihoods, prior.weights)
        prior = prior._replace(
            mean=mean,
            spread=spread,
            doubt=doubt,
            weights=weights,
            log_scale=log_scale,
            log_scale_spread=log_scale_spread,
        )
    if len(sample) and not counts:
        surprises = learn_surprises(
            sample, design, evidence.surprises, evidence.recents, evidence.heights
        )
        prior = prior._replace(surprises=surprises)
    return prior
