"""Simulated genotypes, their summary statistics, and both as files."""

import numpy as np

VARIANTS = 80
_FOUNDERS = np.random.default_rng(0).random((10, VARIANTS)) < np.linspace(0.3, 0.7, VARIANTS)
# Runs of four variants are alike in the founders, and so are close neighbours.
_FOUNDERS = _FOUNDERS[:, np.arange(VARIANTS) // 4 * 4]


def genotypes(people, seed):
    """Each chromosome is a mosaic of a few founders', with some mutations."""
    rng = np.random.default_rng(seed)
    stretch = np.cumsum(rng.random((2, people, VARIANTS)) < 0.01, axis=2)
    founder = np.take_along_axis(rng.integers(10, size=stretch.shape), stretch, axis=2)
    alleles = _FOUNDERS[founder, np.arange(VARIANTS)] ^ (rng.random(stretch.shape) < 0.002)
    return alleles.sum(axis=0).astype(float)


def trait(X, signals, seed):
    """`signals` has each one's expected z-score."""
    noise = np.random.default_rng(seed).standard_normal(len(X))
    return noise + sum(z * X[:, j] / X[:, j].std() / len(X) ** 0.5 for j, z in signals.items())


def estimates(X, y):
    """Each variant's slope and its standard error."""
    X, y = X - X.mean(axis=0), y - y.mean()
    squares = (X**2).sum(axis=0)
    beta = X.T @ y / squares
    return beta, np.sqrt((y @ y / squares - beta**2) / (len(y) - 2))


def z_scores(X, y):
    return np.divide(*estimates(X, y))


def write_plink(path, counts, variants, phenotype=None):
    """`variants` has each one's chromosome, name, position, counted allele and other allele."""
    codes = np.select([counts == 2, counts == 1, counts == 0], [0, 2, 3], 1).T
    codes = np.pad(codes, ((0, 0), (0, -len(counts) % 4))).reshape(len(codes), -1, 4)
    packed = (codes << [0, 2, 4, 6]).sum(axis=2).astype(np.uint8)
    path.write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    lines = (f"{c}\t{name}\t0\t{at}\t{a}\t{b}\n" for c, name, at, a, b in variants)
    path.with_suffix(".bim").write_text("".join(lines))
    values = [-9] * len(counts) if phenotype is None else phenotype
    path.with_suffix(".fam").write_text(
        "".join(f"f p{i} 0 0 1 {v}\n" for i, v in enumerate(values))
    )
    return path


def described(alleles=("A", "G")):
    return [("7", f"rs{j}", 1000 + 10 * j, *alleles) for j in range(VARIANTS)]
