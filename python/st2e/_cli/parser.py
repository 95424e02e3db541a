"""The subcommands, their arguments and their help."""

from __future__ import annotations

from argparse import SUPPRESS, Action, ArgumentError, ArgumentParser, ArgumentTypeError, Namespace
from argparse import RawDescriptionHelpFormatter as Verbatim
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

from st2e._errors import InputError
from st2e._flags import shared, values
from st2e._flags.flag import Flag
from st2e._methods import registry
from st2e._methods.entry import Entry

_OVERVIEW = """\
examples:
  st2e example | st2e rank - --target y
  st2e rank trial.csv --target response --include age,sex --seed 1 --out result.arrow
  st2e show result.arrow --top 5

'st2e COMMAND --help' lists a command's flags. Results go to standard output, all else to
standard error. The exit status is 2 for bad input."""
_NAMES = r"""names:
  A flag that takes several names takes them with commas between, and may be repeated.
  Write a comma within such a name as \, and join a leading dash to its flag with =:
    --exclude 'id,weight\, kg' --target=-logP

A setting that is not given has the default that the manual states. The printout shows what ran."""

# It begins the destination of a flag that goes to `Request.asked`.
_ASKED = "?"
_FOR_ROWS = ("curves", "exposure", "exact", "background", "samples")


class Request(NamedTuple):
    """What the user asked for. `keywords` holds only those of the library that were given."""

    command: str
    keywords: dict[str, Any]
    inputs: Sequence[str] = ()
    target: str | None = None
    event: str | None = None
    start: str | None = None
    method: Entry = registry.DEFAULT
    allow_missing: bool = False
    style: str = "table"
    out: Sequence[str] = ()
    out_paths: str | None = None
    out_tuning: str | None = None
    out_bayes_factors: str | None = None
    report: str | None = None
    verbose: bool = False
    # The flags of predict, curve and validate, by the library's keywords.
    asked: Mapping[str, Any] = {}


def parse(argv: Sequence[str]) -> Request | str:
    """Return the request, or the text that --help or --version asks for."""
    try:
        given = vars(build().parse_args(argv))
    except _Answer as answer:
        return str(answer)
    if given["command"] in ("run", "tune") and not {"target", "formula"} & set(given):
        name = given["method"].function if "method" in given else "tune"
        raise InputError(f"--target or --formula is required. See 'st2e {name} --help'.")
    given["asked"] = {k[1:]: given.pop(k) for k in list(given) if k.startswith(_ASKED)}
    keywords = {
        flag.keyword: given.pop(flag.keyword)
        for flag in registry.all_flags()
        if flag.keyword in given
    }
    return Request(keywords=keywords, **given)


class _Answer(Exception):
    """Ends parsing with a text to show."""


class _Parser(ArgumentParser):
    def __init__(self, **how: Any) -> None:
        # An abbreviation that works today would break, or change its meaning, with a new flag.
        super().__init__(
            allow_abbrev=False, argument_default=SUPPRESS, formatter_class=Verbatim, **how
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.removeprefix('argument ')}. See '{self.prog} --help'.")

    def print_help(self, file: object = None) -> NoReturn:
        raise _Answer(self.format_help())

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # Refused here, a subcommand's stray argument is answered with that subcommand's help.
        given, unknown = super().parse_known_args(args, namespace)
        if unknown:
            from difflib import get_close_matches

            near = get_close_matches(unknown[0].partition("=")[0], self._option_string_actions, 1)
            hint = f" (did you mean {near[0]}?)" if near and unknown[0].startswith("-") else ""
            self.error(f"unexpected argument {unknown[0]!r}{hint}")
        return given, unknown


class _Version(Action):
    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        import st2e
        from st2e import _core

        raise _Answer(f"st2e {st2e.__version__} (vector instructions: {_core.instructions()})")


class _Target(Action):
    def __call__(
        self, parser: ArgumentParser, given: Namespace, value: Any, flag: str | None = None
    ) -> None:
        # Were the last one to win, a survival analysis would become a logistic one.
        if "target" in given:
            raise ArgumentError(self, "given twice. For survival use --target TIME --event EVENT")
        given.target = value


def build() -> ArgumentParser:
    """The parser of the whole command."""
    parser = _Parser(
        prog="st2e",
        description="Rank variables with stochastic stepwise ensembles.",
        epilog=_OVERVIEW,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, help="show the version and the vector instructions"
    )
    commands = parser.add_subparsers(
        dest="command", required=True, title="commands", metavar="COMMAND", prog="st2e"
    )

    def command(name: str, usage: str, purpose: str, epilog: str | None = None) -> ArgumentParser:
        return commands.add_parser(
            name,
            usage=f"st2e {name} {usage}",
            help=purpose,
            description=purpose[0].upper() + purpose[1:] + ".",
            epilog=epilog,
        )

    with_data = "FILE --target COLUMN [flags]"
    for entry in registry.ENTRIES.values():
        if entry.command is not None:
            _run(command(entry.function, with_data, entry.command, _NAMES), entry)
    _select_summary(
        command(
            "select-summary",
            "RESULTS LD [flags]",
            "fine-map a locus from summary statistics and a reference panel",
        )
    )
    _tune(command("tune", with_data, "show diversity and strength against kappa", _NAMES))
    _merge(command("merge", "FILE... [flags]", "join the saved shards of one run"))
    _show(command("show", "FILE [flags]", "print, cut again or convert a saved result"))
    _report(command("report", "FILE --out PAGE", "write a saved result as one HTML page"))
    _predict(command("predict", "RESULT DATA [flags]", "predict for new rows from a saved result"))
    _curve(command("curve", "RESULT COLUMN [flags]", "give one column's effect along its values"))
    _validate(
        command("validate", "RESULT DATA [flags]", "repeat a saved result's analysis in folds")
    )
    command("example", "", "write the diabetes data of Efron et al. (2004) as CSV")
    bridge = command("bridge", "FOLDER", "answer a request from the R package")
    bridge.add_argument("inputs", nargs=1, metavar="FOLDER", help="holds request.json")
    return parser


def _run(parser: ArgumentParser, entry: Entry) -> None:
    parser.set_defaults(command="run", method=entry)
    _data(parser)
    _outputs(parser)
    _section(parser, "search", entry.settings)
    _section(parser, "selection", entry.rules)
    _section(parser, "run", shared.RUN)
    _section(parser, "long runs", shared.LONG_RUN)
    if entry is registry.DEFAULT:
        _other_methods(parser.add_argument_group("other methods"))
    _section(parser, "reading (detected unless given)", shared.READING)


def _select_summary(parser: ArgumentParser) -> None:
    entry = registry.ENTRIES["calibrated"]
    parser.set_defaults(command="select_summary", method=entry)
    parser.add_argument(
        "inputs",
        nargs=2,
        metavar="FILE",
        help="the study's results, and a panel's .bed file or a matrix of correlations",
    )
    _section(parser, "study", shared.SUMMARY)
    _outputs(parser)
    _section(parser, "search", [one for one in entry.settings if one.keyword not in _FOR_ROWS])
    _section(parser, "selection", entry.rules)
    _section(parser, "run", shared.RUN)
    _section(parser, "long runs", shared.LONG_RUN)
    reading = [one for one in shared.READING if one.keyword not in _FOR_ROWS]
    _section(parser, "reading the results (detected unless given)", reading)


def _other_methods(group: Any) -> None:
    """Those without a command of their own run under the default method's."""
    others = [entry for entry in registry.ENTRIES.values() if entry.command is None]
    offered = [registry.DEFAULT, *others]
    names = ", ".join(entry.spelled for entry in offered)

    def method(text: str) -> Entry:
        entry = registry.find(text)
        if entry is None or entry not in offered:
            raise ArgumentTypeError(f"expected one of {names}, not {text!r}")
        return entry

    group.add_argument("--method", type=method, metavar="NAME", help=f"one of {names}")
    taken = registry.own_flags([registry.DEFAULT])
    _add(group, [flag for flag in registry.own_flags(others) if flag not in taken])


def _tune(parser: ArgumentParser) -> None:
    _data(parser)
    _output(parser, "save the curve: .csv or .json")
    _section(parser, "search", registry.DEFAULT.settings)
    _section(parser, "run", shared.RUN)
    _section(parser, "reading (detected unless given)", shared.READING)


def _merge(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="FILE", help="the shards, in any order")
    parser.add_argument(
        "--allow-missing", action="store_true", help="go on although some shards are absent"
    )
    _outputs(parser)


def _show(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs=1, metavar="FILE", help="a result saved with --out")
    _add(
        parser.add_argument_group("selection").add_mutually_exclusive_group(), registry.rule_flags()
    )
    _outputs(parser)


def _report(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs=1, metavar="FILE", help="a result saved with --out")
    parser.add_argument("--out", dest="report", required=True, metavar="PAGE", help="the page")
    _add(
        parser.add_argument_group("selection").add_mutually_exclusive_group(), registry.rule_flags()
    )


def _predict(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs=2, metavar="FILE", help="a saved result, and the new rows")
    _ask(parser, "scale", "response, link or survival", metavar="NAME")
    _ask(parser, "times", "for survival", metavar="T,T", type=values.one_or_many(values.number))
    _ask(parser, "interval", "add credible intervals", action="store_true")
    _ask(parser, "model", "selected: use only the selected and included variables", metavar="NAME")
    _ask(parser, "unseen", "for a new level: error, missing or reference", metavar="RULE")
    _ask(parser, "offset", "by default, the column that held it", metavar="COLUMN")
    _ask(
        parser, "strata", "by default, the columns that held them", metavar="A,B", type=values.names
    )
    _of_a_model(parser)


def _curve(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs=2, metavar="WORD", help="a saved result, and a column")
    _of_a_model(parser)


def _validate(parser: ArgumentParser) -> None:
    parser.add_argument("inputs", nargs=2, metavar="FILE", help="a saved result, and its data")
    _ask(parser, "folds", "how many", metavar="N", type=values.whole)
    _ask(parser, "time", "of a Cox model's calibration", metavar="T", type=values.number)
    group = _output(parser, "save the metrics as .csv, or every table as .json")
    group.add_argument("--report", metavar="PAGE", help="write the result's report, with this")
    _section(parser, "run", [flag for flag in shared.RUN if flag.keyword != "n_paths"])


def _of_a_model(parser: ArgumentParser) -> None:
    _ask(parser, "fitted_on", "the data that were ranked; select needs none", metavar="FILE")
    _output(parser, "save the table: .csv or .json")
    parser.set_defaults(style="csv")


def _ask(parser: ArgumentParser, keyword: str, help: str, **how: Any) -> None:
    parser.add_argument("--" + keyword.replace("_", "-"), dest=_ASKED + keyword, help=help, **how)


def _data(parser: ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs=1,
        metavar="FILE",
        help="delimited text, Arrow, Parquet, rds or xlsx; - is standard input",
    )
    group = parser.add_argument_group("columns")
    group.add_argument(
        "--target",
        action=_Target,
        metavar="COLUMN",
        help="the response; for survival data, the time",
    )
    group.add_argument("--event", metavar="COLUMN", help="for survival data, the event indicator")
    group.add_argument("--start", metavar="COLUMN", help="for survival data, the time of entry")
    _add(group, shared.COLUMNS)


def _output(parser: ArgumentParser, saves: str) -> Any:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--format",
        dest="style",
        choices=("table", "csv", "json"),
        help="what goes to standard output",
    )
    group.add_argument("--out", metavar="FILE", action="append", help=f"{saves}; may be repeated")
    group.add_argument("-v", "--verbose", action="store_true", help="log to standard error")
    return group


def _outputs(parser: ArgumentParser) -> None:
    group = _output(
        parser, "save the result: .arrow, .feather, .arrows or .parquet; or export .csv or .json"
    )
    group.add_argument("--out-paths", metavar="FILE", help="save each path's model as a table")
    group.add_argument("--out-tuning", metavar="FILE", help="save the tuning curve as a table")
    group.add_argument(
        "--out-bayes-factors", metavar="FILE", help="save each set's log Bayes factors, for coloc"
    )
    group.add_argument("--report", metavar="PAGE", help="write the HTML report")


def _section(parser: ArgumentParser, title: str, members: Sequence[Flag]) -> None:
    _add(parser.add_argument_group(title), members)


def _add(group: Any, members: Sequence[Flag]) -> None:
    for flag in members:
        group.add_argument(flag.name, *flag.aliases, **flag.how)
