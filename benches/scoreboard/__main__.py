"""Score st2e and its peers on simulated designs, and print the results as Markdown."""

import argparse
import sys

from . import runner, speed, tables, targets
from .calibrated import board
from .calibrated import designs as select_designs
from .designs import DESIGNS, SETS
from .methods import METHODS
from .real_data import board as real_board
from .real_data import designs as real_designs
from .summary import board as summary_board
from .summary import designs as summary_designs

RANK_METHODS = ("st2e", "st2e-fp1", "abess", "lassocv", "stability", "ipss")


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benches.scoreboard", description=__doc__)
    add = parser.add_argument
    add("--select", action="store_true", help="score `select`, on its own designs, not `rank`")
    add("--real-data", action="store_true", help="score `select` on clusters, surveys and curves")
    add("--summary", action="store_true", help="score `select_summary` beside susie_rss")
    add("--genotypes", metavar="FILE.npy", help="with --summary: people by variants, not susieR's")
    add("--set", choices=SETS, default="report", help="choose settings on the tuning set only")
    add(
        "--designs",
        nargs="+",
        metavar="NAME",
        help=f"instead of a set: {', '.join(DESIGNS)}; "
        f"with --select: {', '.join(select_designs.DESIGNS)}",
    )
    add("--methods", nargs="+", choices=METHODS, metavar="NAME", help="only these: %(choices)s")
    add("--repeats", type=positive, help="data sets per design (default: the design's own)")
    add("--threads", type=positive, default=1, help="for st2e, and for LassoCV under --speed")
    add("--speed", action="store_true", help="time st2e against LassoCV and measure its memory")
    add(
        "--seed-check",
        choices=("also", "only", "skip"),
        help="with --select: compare standard errors with other seeds (default: also)",
    )
    either = parser.add_mutually_exclusive_group().add_argument
    either("--fresh", action="store_true", help="run the peers again and overwrite their cache")
    either("--cached-only", action="store_true", help="run no peer: use the seeds in the cache")
    args = parser.parse_args()
    if args.speed and (args.methods or args.select or args.set != "report"):
        parser.error("--speed takes none of --methods, --select and --set")
    if args.seed_check and not args.select:
        parser.error("--seed-check needs --select")
    if args.real_data and (args.select or args.speed or args.methods):
        parser.error("--real-data takes none of --select, --speed and --methods")
    if args.summary and (args.select or args.real_data or args.methods):
        parser.error("--summary takes none of --select, --real-data and --methods")
    if args.genotypes and not args.summary:
        parser.error("--genotypes needs --summary")
    known = select_designs.DESIGNS if args.select else DESIGNS
    known = real_designs.DESIGNS if args.real_data else known
    known = summary_designs.DESIGNS if args.summary else known
    for name in args.designs or ():
        if name not in known:
            parser.error(f"there is no design {name} here: choose from {', '.join(known)}")
        if args.speed and not args.summary and DESIGNS[name].draw(0).family != "gaussian":
            parser.error(f"--speed needs gaussian designs, and {name} is not one")
    return args


def accuracy(args: argparse.Namespace) -> str:
    designs = [DESIGNS[name] for name in args.designs] if args.designs else SETS[args.set]
    names = list(dict.fromkeys(args.methods or RANK_METHODS))
    methods = [METHODS[name] for name in names]
    outcomes = []
    for design in dict.fromkeys(designs):
        print(f"running {design.name}", file=sys.stderr)
        outcome = runner.run(
            design,
            methods,
            args.repeats,
            fresh=args.fresh,
            cached_only=args.cached_only,
            threads=args.threads,
        )
        outcomes.append(outcome)
    sections = [tables.versions(methods), tables.designs(outcomes)]
    sections += [tables.by_design(outcomes, names, *item) for item in tables.TITLES.items()]
    if sparse := [outcome for outcome in outcomes if outcome.is_sparse_gaussian]:
        sections.append(tables.sparse_means(sparse, names))
    sections += ["## Targets, on the seeds that both sides ran", "\n".join(targets.check(outcomes))]
    return "\n\n".join(sections)


def main() -> None:
    args = parse()
    if args.summary:
        print(summary_board.score(args))
    elif args.speed:
        designs = [DESIGNS[name] for name in args.designs or speed.DESIGN_NAMES]
        print(speed.compare(designs, args.repeats or speed.REPEATS, args.threads))
    elif args.real_data:
        print(real_board.score(args))
    elif args.select:
        print(board.score(args))
    else:
        print(accuracy(args))


if __name__ == "__main__":
    main()
