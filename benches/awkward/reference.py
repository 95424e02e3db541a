"""The posterior of docs/method.md over a few of the variables, by listing their models."""

from collections.abc import Callable, Sequence
from itertools import combinations, product
from math import lgamma, log
from typing import Any

import numpy as np

from .designs import Awkward, Floats

# For a row of linear predictors for each fit: the log-likelihoods, scores and information matrices.
Likelihood = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]
# For a row of prior variances for each fit: the log marginal likelihoods, and squared coefficients.
Evidence = Callable[[Sequence[int], Floats], tuple[Floats, Floats]]

GRID = 12
# A model is passed over if even its best variances leave it this far behind, in logarithms.
NEGLIGIBLE = 7.0


def probabilities(data: Awkward, variables: Sequence[int], prior: dict[str, Any]) -> Floats:
    """Given that no other variable is in the model."""
    blocks = [np.linalg.qr((c := data.columns(j)) - c.mean(axis=0))[0] for j in variables]
    evidence = _linear(blocks, data.y) if data.family == "gaussian" else _laplace(blocks, data)
    edges = np.linspace(log(prior["least_variance"]), log(prior["most_variance"]), GRID + 1)
    grid, share = np.exp((edges[1:] + edges[:-1]) / 2), prior["dominant_share"]
    factor, total, bounds = prior["dominant_factor"], data.X.shape[1], []
    for model in (m for s in range(len(blocks) + 1) for m in combinations(range(len(blocks)), s)):
        log_prior = lgamma(1 + len(model)) + lgamma(prior["share"]["b"] + total - len(model))
        squares = evidence(model, np.full((1, len(model)), 1e13))[1].clip(grid[0], 1e13)
        tried = np.vstack([squares, *(np.minimum(squares, g) for g in (10, 1e2, 1e4))])
        bounds.append((log_prior + evidence(model, tried)[0].max(), log_prior, model, squares[0]))
    weights, models = [], []
    for bound, log_prior, model, squares in sorted(bounds, key=lambda one: -one[0]):
        if bound < max(weights, default=-np.inf) - NEGLIGIBLE:
            break
        highest = np.ceil(np.log(squares / grid[0]) / log(factor)).clip(1, prior["dominant_levels"])
        each = list(product(*(range(max(top - 3, 0), top + 1) for top in highest.astype(int))))
        levels = np.array(each, dtype=float).reshape(len(each), len(model))
        # Among the rest, few levels or all alike.
        is_likely = levels.sum(axis=1) <= levels.sum(axis=1).min() + 4
        levels = levels[is_likely | (np.ptp(levels, axis=1) == 0 if model else True)]
        variances = (grid[:, None, None] * factor**levels).reshape(GRID * len(levels), len(model))
        found = evidence(model, np.minimum(variances, prior["ceiling"]))[0].reshape(GRID, -1)
        found += levels.sum(axis=1) * log(share) + len(model) * log(1 - share)
        weights.append(log_prior + np.logaddexp.reduce(found, axis=None) - log(GRID))
        models.append(np.isin(np.arange(len(blocks)), model))
    return np.exp(weights - np.logaddexp.reduce(weights)) @ np.array(models)


def _precisions(widths: Any, variances: Floats) -> Floats:
    return np.repeat(widths / (variances + 4 * (widths - 1)), widths, axis=1)


def _by_variable(widths: Any, squares: Floats) -> Floats:
    return squares @ np.repeat(np.eye(len(widths)), widths, axis=0)


def _linear(blocks: list[Floats], y: Floats) -> Evidence:
    y = y - y.mean()

    def evidence(model: Sequence[int], variances: Floats) -> tuple[Floats, Floats]:
        widths = np.array([blocks[j].shape[1] for j in model], dtype=int)
        X = np.column_stack([np.empty((len(y), 0)), *(blocks[j] for j in model)])
        ridge = _precisions(widths, variances)
        matrix = X.T @ X + ridge[:, :, None] * np.eye(X.shape[1])
        beta = np.linalg.solve(matrix, (X.T @ y)[None, :, None])[:, :, 0]
        rss = ((y - beta @ X.T) ** 2).sum(axis=1) + (ridge * beta**2).sum(axis=1)
        ratio = np.log(ridge).sum(axis=1) - np.linalg.slogdet(matrix)[1]
        squares = _by_variable(widths, beta**2) * len(y) / rss[:, None]
        return (ratio - (len(y) - 1) * np.log(rss)) / 2, squares

    return evidence


def _laplace(blocks: list[Floats], data: Awkward) -> Evidence:
    likelihood, rows = _likelihood(data), len(data.X)
    base = np.ones((rows, int(data.family != "cox")))
    flat = np.full((1, base.shape[1]), 1e-4)
    null = _modes(likelihood, base, flat, np.zeros(base.shape[1]))[0]
    # In these units each variable's null information is the identity.
    roots = [np.linalg.cholesky(likelihood(block, null @ base.T)[2][0]) for block in blocks]
    pairs = zip(blocks, roots, strict=True)
    blocks = [block @ np.linalg.inv(root).T / np.sqrt(_kept(block)) for block, root in pairs]

    def evidence(model: Sequence[int], variances: Floats) -> tuple[Floats, Floats]:
        widths = np.array([blocks[j].shape[1] for j in model], dtype=int)
        X, ridge = (
            np.column_stack([base, *(blocks[j] for j in model)]),
            _precisions(widths, variances),
        )
        whole = np.column_stack([flat.repeat(len(ridge), axis=0), ridge])
        beta, value, matrix = _modes(likelihood, X, whole, np.append(null, np.zeros(widths.sum())))
        ratio = np.log(ridge).sum(axis=1) - np.linalg.slogdet(matrix)[1]
        return value + ratio / 2, _by_variable(widths, beta[:, base.shape[1] :] ** 2)

    return evidence


def _kept(block: Floats) -> float:
    """The multiple of the null information that is left when far values are trimmed."""
    rest = block[np.argsort(np.abs(block[:, 0]))[:-3], 0]
    left = len(rest) * float(rest.var())
    return min(1.0, 4 * left) if block.shape[1] == 1 and left > 1e-13 else 1.0


def _modes(
    likelihood: Likelihood, X: Floats, ridge: Floats, start: Floats
) -> tuple[Floats, Floats, Floats]:
    """Newton's method with step halving, for each row of prior precisions."""

    def at(beta: Floats, ridge: Floats) -> tuple[Floats, Floats, Floats]:
        with np.errstate(all="ignore"):
            value, score, information = likelihood(X, beta @ X.T)
        matrix = information + (ridge[:, :, None] + 1e-14) * np.eye(X.shape[1])
        return value - (ridge * beta**2).sum(axis=1) / 2, score - ridge * beta, matrix

    beta, length = np.tile(start, (len(ridge), 1)), np.ones(len(ridge))
    (value, score, matrix), active = at(beta, ridge), np.arange(len(ridge))
    for _ in range(80):
        step = np.linalg.solve(matrix[active], score[active][:, :, None])[:, :, 0]
        goes_on = ((step * score[active]).sum(axis=1) > 1e-5) & (length[active] > 1e-6)
        active, step = active[goes_on], step[goes_on]
        if not len(active):
            break
        tried = beta[active] + length[active, None] * step
        found = at(tried, ridge[active])
        is_better = (found[0] > value[active]) & np.isfinite(found[2].sum(axis=(1, 2)) + found[0])
        for old, new in zip((beta, value, score, matrix), (tried, *found), strict=True):
            old[active[is_better]] = new[is_better]
        length[active] = np.where(is_better, 1, length[active] / 2)
    return beta, value, matrix


def _likelihood(data: Awkward) -> Likelihood:
    def weighted(X: Floats, weights: Floats) -> Floats:
        products = (X[:, :, None] * X[:, None, :]).reshape(len(X), X.shape[1] ** 2)
        return (weights @ products).reshape(len(weights), X.shape[1], X.shape[1])

    def logistic(X: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        mean = 1 / (1 + np.exp(-eta))
        value = eta @ data.y - np.logaddexp(0, eta).sum(axis=1)
        return value, (data.y - mean) @ X, weighted(X, mean * (1 - mean))

    def poisson(X: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        mean = np.exp(eta)
        return eta @ data.y - mean.sum(axis=1), (data.y - mean) @ X, weighted(X, mean)

    def cox(X: Floats, eta: Floats) -> tuple[Floats, Floats, Floats]:
        order = np.argsort(-data.y[0], kind="stable")
        X, eta, event = X[order], eta[:, order], data.y[1][order]
        eta = eta - eta.max(axis=1, keepdims=True)
        risk = np.exp(eta)
        at_risk = risk.cumsum(axis=1)
        means = (risk[:, :, None] * X).cumsum(axis=1)[:, event] / at_risk[:, event, None]
        expected = risk * np.where(event, 1 / at_risk, 0)[:, ::-1].cumsum(axis=1)[:, ::-1]
        value = (eta[:, event] - np.log(at_risk[:, event])).sum(axis=1)
        return value, (event - expected) @ X, weighted(X, expected) - means.swapaxes(1, 2) @ means

    return {"binomial": logistic, "poisson": poisson, "cox": cox}[data.family]
