"""Compare `select` with enumeration on random awkward designs: `python -m benches.awkward`.

On a design with noise variables, the models listed are those of the awkward variables and of any
other that `select` finds likely. They are compared with the draws that have no further variable.
"""

import argparse
import warnings
from collections import Counter

import numpy as np

import st2e

from . import designs, reference

TOLERANCE = 0.2
# So many noise variables join the enumeration, if they are this probable.
MOST_OTHERS, LIKELY = 2, 0.5
# With fewer such draws, all the draws count.
FEWEST_DRAWS = 100
# Only these cautions say that a probability may be off.
EXCUSES = ("The chains disagree", "stopped before")


def compare(seed: int) -> tuple[str, float]:
    """The verdict on one design, and the largest difference."""
    data = designs.draw(seed)
    factors = [f"x{j}" for j in data.factors]
    table = {f"x{j}": column for j, column in enumerate(data.X.T)}
    keywords = {"family": data.family, "factors": factors, "robust": False, "progress": False}
    result = st2e.select(table, data.y, seed=seed, n_threads=1, **keywords)
    found = np.asarray(result.importance)
    others = designs.PLANTED + np.argsort(-found[designs.PLANTED :])[:MOST_OTHERS]
    variables = [*range(designs.PLANTED), *others[found[others] > LIKELY].tolist()]
    expected = reference.probabilities(data, variables, result.record.plan["prior"])
    found = found[variables]
    chosen = result.tally.choices(np.array(variables))
    is_listed = chosen.sum(axis=1) == result.tally.model_sizes
    if data.X.shape[1] > len(variables) and is_listed.sum() >= FEWEST_DRAWS:
        found = chosen[is_listed].mean(axis=0)
    difference = float(np.abs(found - expected).max())
    is_excused = any(words in caution for caution in result.cautions for words in EXCUSES)
    verdict = "close" if difference <= TOLERANCE else "off"
    verdict += ", with a caution" if is_excused else ", without a caution"
    if not difference <= TOLERANCE:
        print(f"{seed}: {verdict}: {data.family} {data.X.shape}, {', '.join(data.kinds)}")
        print(f"  select    {found.round(2)}\n  reference {expected.round(2)}", flush=True)
    return verdict, difference


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.awkward", description=__doc__)
    parser.add_argument("--designs", type=int, default=500)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", st2e.St2eWarning)
    seeds = range(args.first_seed, args.first_seed + args.designs)
    verdicts, differences = zip(*map(compare, seeds), strict=True)
    for verdict, count in sorted(Counter(verdicts).items()):
        print(f"{count:5} {verdict}")
    quantiles = np.quantile(differences, [0.5, 0.9, 0.99]).round(3)
    print(f"The largest difference has the median, 90% and 99% points {quantiles}.")


if __name__ == "__main__":
    main()
