"""The flags that methods share. A method's own are in its entry in the registry."""

from __future__ import annotations

from argparse import Action, ArgumentError, ArgumentParser, Namespace
from typing import Any

from st2e._family_names import FAMILY_NAMES
from st2e._flags import values
from st2e._flags.flag import Flag, named, switch, valued
from st2e._row_roles import ROW_ROLES


class _AddGroup(Action):
    def __call__(
        self, parser: ArgumentParser, given: Namespace, value: Any, flag: str | None = None
    ) -> None:
        name, columns = value
        groups = vars(given).setdefault(self.dest, {})
        if name in groups:
            what = "group" if self.dest == "groups" else "variable"
            raise ArgumentError(self, f"the {what} {name!r} is given twice")
        groups[name] = columns


COLUMNS = (
    valued("formula", "'Y ~ TERMS'", str, "such as 'y ~ a * b + log(c)', in place of --target"),
    valued("family", "NAME", str, f"one of auto, {', '.join(FAMILY_NAMES)}"),
    valued("transform", "NAME", str, "normal: replace a gaussian target by its normal scores"),
    valued("event_value", "VALUE", str, "the value that marks an event, for Cox or binomial"),
    named("target_levels", "A,B", "the classes in order: the lowest, or the reference, first"),
    named("include", "A,B", "columns that are in every model: adjusted for, not ranked"),
    named("exclude", "A,B", "columns to leave out"),
    Flag(
        "groups",
        "columns that enter and leave as one variable; repeat for each group",
        "--group",
        metavar="NAME=A,B",
        type=values.group,
        action=_AddGroup,
    ),
    Flag(
        "requires",
        "a variable that may only be in a model with these others; repeat for each",
        metavar="NAME=A,B",
        type=values.group,
        action=_AddGroup,
    ),
    named("factors", "A,B", "columns of numeric codes, to be taken as factors"),
    valued(
        "references", "A=LEVEL,...", values.references, "factors' reference levels; or declared"
    ),
    *(
        named(name, "A,B", role.help)
        if role.takes_several
        else valued(name, "COLUMN", str, role.help)
        for name, role in ROW_ROLES.items()
    ),
    Flag(
        "background",
        "allow for relatives and hidden batches: alone, by all the variables; or by this kinship",
        metavar="FILE",
        type=values.switch_or_file,
        nargs="?",
        const=True,
    ),
    Flag(
        "robust",
        "allow for outliers in a linear model, or for overdispersed counts; alone, it means on",
        metavar="auto|on|off",
        type=values.switch_or_auto,
        nargs="?",
        const=True,
    ),
    valued(
        "missing", "RULE", str, "for incomplete rows: drop, multiple, impute, indicate or error"
    ),
    valued("imputations", "M", values.whole, "how many, with --missing multiple"),
)
EXACT = switch("exact", "outside the linear family, fit every model that is scored")
CRITERION = valued("criterion", "NAME", str, "aic, aicc, bic or ebic")
THRESHOLD = valued(
    "threshold", "RULE", values.number_or_word, "mean, gap (the largest drop) or an importance"
)
TOP = valued("top", "K", values.whole, "select the K best variables")
RUN = (
    valued("n_paths", "N", values.whole, "the size of the ensemble; with --precision, a ceiling"),
    valued("seed", "N", values.whole, "makes the run repeatable; drawn and recorded if not given"),
    valued("n_threads", "N", values.whole, "threads to use; never changes the result"),
    switch("progress", "a progress bar on standard error"),
)
LONG_RUN = (
    valued("precision", "X", values.number, "run until every standard error is below X"),
    valued("max_seconds", "S", values.number, "stop after this long, and say how precise it is"),
    valued("checkpoint", "FILE", str, "save progress here; the same command resumes it"),
    valued("shard", "I/N", values.shard, "run one share of the paths, for 'st2e merge'"),
    valued("client", "ADDRESS", str, "run on the Dask cluster with this scheduler"),
    switch("keep_paths", "keep each path's model in the result"),
)
SUMMARY = (
    valued("n", "N", values.number, "the study's number of people; by default, the file's"),
    valued("panel_size", "N", values.whole, "the other people that a matrix comes from"),
)
READING = (
    valued("format", "NAME", str, "csv, arrow, parquet, rds, xlsx, spss, stata, sas, npy or plink"),
    valued("sep", "MARK", str, "the field separator: one character, 'tab' or 'space'"),
    valued("decimal", "MARK", str, "the decimal mark: '.' or ','"),
    valued("thousands", "MARK", str, "the mark between thousands"),
    valued("encoding", "NAME", str, "such as utf-8, cp1252 or shift_jis"),
    valued("skip_rows", "N", values.whole, "lines above the table, blank ones included"),
    switch("header", "whether the first row holds the column names"),
    switch("row_names", "whether the first column holds row names, to be dropped"),
    named("na_values", "A,B", "further values that mean missing, such as -999"),
    valued("sheet", "NAME", str, "the Excel sheet or .RData table: its name, or its position"),
    switch("transpose", "each row is a variable, with its name in the first column"),
    switch("value_labels", "whether labelled values are factors, or stay numbers"),
    named("samples", "FILE,FILE", "tables of outcomes and covariates, for a .bed or .npy file"),
    valued("region", "CHR:FROM-TO", str, "read only these variants of a .bed or a summary file"),
)
