"""The posterior of docs/method.md on few variables, by listing every model.

A variable is a matrix of its columns. `base` holds the columns that every model has.
"""

from itertools import combinations, product
from math import lgamma, log

import numpy as np

from st2e._methods.calibrated import plan

LEAST, MOST_PER_ROW, DOMINANT_SHARE, DOMINANT_FACTOR = 8, 1000, 0.02, 100


def variances(rows, points):
    edges = np.linspace(log(LEAST), log(MOST_PER_ROW * rows), points + 1)
    return np.exp((edges[1:] + edges[:-1]) / 2)


def fix_g(monkeypatch, rows, g=20.0):
    """Give the chains one value of g, and return it.

    Outside the linear family they draw g from coefficients that are only nearly right, so only
    with g fixed do they follow Laplace's approximation exactly.
    """
    monkeypatch.setattr(plan, "_LEAST_VARIANCE", g)
    monkeypatch.setattr(plan, "_MOST_VARIANCE_PER_ROW", (1 + 1e-12) * g / rows)
    return [g]


def each_column(g, columns):
    """The prior variance of each orthonormal column of a variable."""
    return (g + 4 * (columns - 1)) / columns


def probabilities(log_evidence, p, expected=None, parents=None, dominant=1, levels=1):
    """`log_evidence` takes the members and their multiples of g, and gives a value for each g."""
    models, weights = [], []
    for model in (m for size in range(p + 1) for m in combinations(range(p), size)):
        interactions = [j for j in model if j in (parents or {})]
        if any(not set(parents[j]) <= set(model) for j in interactions):
            continue
        s, b = len(model), max(1, p / getattr(log_evidence, "signals", 4))
        if expected is None:
            prior = lgamma(1 + s) + lgamma(b + p - s)
        else:
            prior = s * log(expected / (p - expected))
        prior += len(interactions) * log(min(1, p / 30))
        prior += (s - len(interactions)) * log(p / (p - len(parents or {})))
        chosen = (c for k in range(dominant + 1) for c in combinations(model, k))
        heights = range(1, levels + 1)
        for large in (
            dict(zip(c, own, strict=True))
            for c in chosen
            for own in product(heights, repeat=len(c))
        ):
            multiples = [DOMINANT_FACTOR ** large.get(j, 0) for j in model]
            shares = sum(large.values()) * log(DOMINANT_SHARE) + s * log(1 - DOMINANT_SHARE)
            models.append(np.isin(np.arange(p), model))
            weights.append(prior + shares + np.logaddexp.reduce(log_evidence(model, multiples)))
    weights = np.exp(weights - np.logaddexp.reduce(weights))
    return weights @ np.array(models)


def linear(variables, y, base, weights=None):
    root = np.sqrt(np.ones(len(y)) if weights is None else weights)[:, None]
    basis = np.linalg.qr(root * base)[0]

    def adjusted(columns):
        return root * columns - basis @ (basis.T @ (root * columns))

    units = [np.linalg.qr(adjusted(v))[0] for v in variables]
    y, g = adjusted(y[:, None]), variances(len(y), 40)[:, None]

    def log_evidence(model, multiples):
        widths = np.array([units[j].shape[1] for j in model], dtype=int)
        prior = np.repeat(each_column(g * multiples, widths), widths, axis=1)
        both = np.column_stack([*(units[j] for j in model), y])
        ridges = np.pad(1 / prior, [(0, 0), (0, 1)])[:, :, None] * np.eye(both.shape[1])
        logs = np.log(np.diagonal(np.linalg.cholesky(both.T @ both + ridges), axis1=1, axis2=2))
        ratio = logs[:, :-1].sum(axis=1) + np.log(prior).sum(axis=1) / 2
        return -ratio - (len(y) - base.shape[1]) * logs[:, -1]

    return log_evidence


def laplace(variables, likelihood, base, grid):
    """`likelihood` takes columns and coefficients, and gives its log, gradient and information.

    `grid` has the values of g.
    """

    def mode(X, precision, beta):
        while True:
            value, gradient, information = likelihood(X, beta)
            step = np.linalg.solve(information + precision, gradient - precision @ beta)
            if np.abs(step).max(initial=0) < 1e-7:
                return beta, value - beta @ precision @ beta / 2, information + precision
            beta += step / max(1, np.abs(X @ step).max() / 2)

    k = base.shape[1]
    null = mode(base, np.zeros((k, k)), np.zeros(k))[0]

    def null_information(v):
        whole = likelihood(np.column_stack([base, v]), np.append(null, np.zeros(v.shape[1])))[2]
        return np.linalg.inv(np.linalg.inv(whole)[k:, k:])

    blocks = [null_information(v) for v in variables]

    def log_evidence(model, multiples):
        X = np.column_stack([base, *(variables[j] for j in model)])
        values, beta = [], np.zeros(X.shape[1])
        for g in grid:
            precision, start = np.zeros((X.shape[1],) * 2), k
            for j, multiple in zip(model, multiples, strict=True):
                own = slice(start, start + len(blocks[j]))
                precision[own, own] = blocks[j] / each_column(g * multiple, len(blocks[j]))
                start = own.stop
            beta, value, hessian = mode(X, precision, beta)
            ratio = np.linalg.slogdet(precision[k:, k:])[1] - np.linalg.slogdet(hessian)[1]
            values.append(value + ratio / 2)
        return np.array(values)

    # Outside the linear family the prior expects fewer.
    log_evidence.signals = 3
    return log_evidence


def logistic(y, weights, offset):
    def likelihood(X, beta):
        eta = offset + X @ beta
        mean = 1 / (1 + np.exp(-eta))
        value = weights @ (y * eta - np.logaddexp(0, eta))
        return value, X.T @ (weights * (y - mean)), X.T * (weights * mean * (1 - mean)) @ X

    return likelihood


def poisson(y, weights, offset):
    def likelihood(X, beta):
        eta = offset + X @ beta
        mean = np.exp(eta)
        return weights @ (y * eta - mean), X.T @ (weights * (y - mean)), X.T * (weights * mean) @ X

    return likelihood


def cox(time, event, weights, offset, eligible=True):
    """Without ties. `eligible` says for each event which rows had entered its stratum."""
    at_risk = (time >= time[event][:, None]) & eligible

    def likelihood(X, beta):
        eta = offset + X @ beta
        risks = at_risk * weights * np.exp(eta)
        shares, w = risks / risks.sum(axis=1, keepdims=True), weights[event]
        means = shares @ X
        value = w @ (eta[event] - np.log(risks.sum(axis=1)))
        return value, w @ (X[event] - means), X.T * (w @ shares) @ X - means.T * w @ means

    return likelihood
