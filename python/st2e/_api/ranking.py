"""The public result: the stored one, with all that can be done to it."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from st2e._api.validation import Validation
from st2e._atomic import PathLike
from st2e._cautions import caution, listed
from st2e._checks import check_choice, check_count, check_positive, check_switch
from st2e._design.design import Design
from st2e._errors import InputError, InputTypeError
from st2e._lazy import pl
from st2e._methods import registry
from st2e._methods.summarise import summarise
from st2e._refit import Refit, refit
from st2e._refit.model import model_of
from st2e._refit.predictions import Model, Question, as_frame
from st2e._result import export, locus, printout
from st2e._result.accumulator import Accumulator
from st2e._result.record import Record, coverage_of, require_rows
from st2e._result.result import Result
from st2e._result.rule import Rule, given_rule
from st2e._result.summary import Summary, Table
from st2e._result.uncertainty import unsettled
from st2e._storage import files, format_1
from st2e._storage.state import decode_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Ranking(Result[Any]):
    """Variables ranked by an ensemble, and those selected. `print` it for a summary.

    `st2e.select`, `st2e.rank` and `st2e.load` return one: see docs/results.md. Arrays are read-only
    and in the order of `variables`; tables and `selected` are best first.

    Examples
    --------
    >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
    >>> result.method, result.family, result.preset, result.n_paths, result.seed
    ('st2e', 'gaussian', 'paper', 1000, 1)
    >>> result.table.columns
    ['variable', 'importance', 'std_error', 'rank', 'selected']
    >>> result.variables[:4], result.support[:4].tolist()
    (['age', 'sex', 'bmi', 'map'], [False, True, True, True])
    >>> bool((result.importance[result.support] > result.threshold).all())
    True
    >>> result.paths.shape, result.objective.shape, result.std_error.shape
    ((1000, 10), (1000,), (10,))
    """

    # The name in pickles, which must outlive this module's.
    __module__ = "st2e"

    def __init__(
        self,
        record: Record,
        tally: Accumulator,
        rule: Rule,
        design: Design | None = None,
        summary: Summary | None = None,
    ) -> None:
        super().__init__(record, tally, rule, summary or summarise(record, tally, rule))
        self._design = design
        self._validation: Validation | None = None

    def __getstate__(self) -> dict[str, Any]:
        # The design is left out. It is the user's data: large, and possibly confidential.
        return files.pickled(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(as_ranking(files.unpickled(state))))

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        from st2e._report.fragments import notebook_html

        return notebook_html(self)

    @property
    def table(self) -> pl.DataFrame:
        """In polars: `variable`, `importance`, `std_error`, `rank`, `selected` and any more."""
        return export.frame(export.ranking_columns(self))

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """The method's further tables, by name. Most have none."""
        stored = self.summary.tables
        return {name: export.frame(export.table_columns(stored[name])) for name in stored}

    @property
    def effects(self) -> pl.DataFrame:
        """From `st2e.select`: `term`, `variable`, `estimate`, `low` and `high`.

        They are in the data's units and averaged over models, for selected and included variables.
        A multinomial model has a row for each term and `class`, but for the reference.
        """
        whole = export.frame(export.table_columns(self.table_named("effects")))
        return whole[:, : whole.columns.index("high") + 1]

    @property
    def credible_sets(self) -> list[list[str]]:
        """From `st2e.select`: lists of names, leader first, that each very likely hold a signal."""
        if "set" not in self.summary.columns:
            raise InputError(
                f"The method {self.method!r} gives no credible sets. st2e.select does."
            )
        members = self.table.drop_nulls("set").group_by("set").agg("variable").sort("set")
        return members["variable"].to_list()

    @property
    def set_table(self) -> pl.DataFrame:
        """From `st2e.select`: each credible set's `set`, `leader`, `size` and `probability`.

        That is the probability that it holds a signal. `variables` lists its members.
        """
        sets, shared = self.credible_sets, self.tables["shared_sets"]
        held = dict(zip(shared["set"], shared["probability"], strict=True))
        own = dict(zip(self.variables, self.importance.tolist(), strict=True))
        rows = [
            (k, one[0], len(one), held.get(k, own[one[0]]), one) for k, one in enumerate(sets, 1)
        ]
        kinds = (pl.Int32(), pl.String(), pl.Int32(), pl.Float64(), pl.List(pl.String))
        names = ("set", "leader", "size", "probability", "variables")
        return pl.DataFrame(rows, schema=dict(zip(names, kinds, strict=True)), orient="row")

    @property
    def null_probability(self) -> float:
        """From `st2e.select`: the probability that no variable matters, beyond any included."""
        found = self.summary.estimates.null_probability
        if found is None:
            # Version 0.2 did not store it.
            method = registry.method_named(self.method)
            found = method.estimate(self.record, self.tally).null_probability
        if found is None:
            raise InputError(
                f"The method {self.method!r} gives no probabilities. st2e.select does."
            )
        return found

    @property
    def alignment(self) -> pl.DataFrame:
        """From `st2e.select_summary`: each `variable` that was flipped, doubted or left out.

        Its `status` says which. A variant may have several rows.
        """
        return export.frame(export.table_columns(Table("", locus.alignment(self))))

    @property
    def log_bayes_factors(self) -> pl.DataFrame:
        """For variants: a row for each credible set and a column for each variant, as for coloc.

        Each is the natural logarithm of the evidence that this variant is the set's signal, given
        the other signals.
        """
        return export.frame(export.bayes_factor_columns(self))

    @property
    def uncertainty(self) -> pl.DataFrame:
        """`table`, with `rank_uncertain` and `selection_uncertain`: what another seed may alter."""
        swaps, crosses = unsettled(self)
        return export.frame(
            {
                **export.ranking_columns(self),
                "rank_uncertain": swaps,
                "selection_uncertain": crosses,
            }
        )

    @property
    def tuning(self) -> pl.DataFrame:
        """`kappa`, `diversity` and `strength`; no rows if kappa was not tuned."""
        return export.frame(export.tuning_columns(self))

    def select(
        self,
        threshold: str | float | None = None,
        *,
        top: int | None = None,
        max_false_positives: float | None = None,
        **rules: Any,
    ) -> Ranking:
        """The same ranking cut elsewhere, without a new run. Give one rule.

        Parameters
        ----------
        threshold : str or float, optional
            "mean", "gap" or an importance to exceed (for stability selection, to reach).
        top : int, optional
            Select this many of the best variables.
        max_false_positives : float, optional
            Another bound, for a run that was made with that keyword.
        **rules
            A method's own: `fdr` for a result of `st2e.select`.

        Returns
        -------
        Ranking
            A new one. This one is unchanged.

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> sorted(result.select(top=3).selected)
        ['bmi', 'ltg', 'map']
        """
        method = registry.method_named(self.method)
        known = [flag.keyword for flag in registry.rule_flags()]
        if unknown := [name for name in rules if name not in (*known, *method.rule_keywords)]:
            raise InputTypeError(f"select does not take {listed(unknown)}.")
        usual = {"threshold": threshold, "top": top, "max_false_positives": max_false_positives}
        given, offered = given_rule(usual | rules), ", ".join(method.rule_keywords)
        if given is None:
            raise InputError(f"select needs one of {offered}.")
        if given[0] not in method.rule_keywords:
            raise InputError(
                f"{given[0]} does not apply to the method {self.method!r}. Give one of {offered}."
            )
        rule = replace(method.make_rule(*given), recut=True)
        summary = summarise(self.record, self.tally, rule, self.summary.estimates)
        result = Ranking(self.record, self.tally, rule, self._design, summary)
        return announced(result, known=self.cautions)

    def refit(self, data: Any = None, target: Any = None, **given: Any) -> Refit:
        """Fit the selected model, for its coefficients and predictions.

        Parameters
        ----------
        data, target : optional
            A loaded or unpickled result holds no data: give them again as they were first given.
            Other data are refused.
        **given
            Then also `weights`, `cluster` and the other roles of the rows, if those were vectors.

        Returns
        -------
        Refit

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> round(result.refit().intercept)
        -321
        """
        from st2e._refit.same_data import same_design

        require_rows(self.record)
        design, noise = (
            same_design(self.record, self._design, data, target, given),
            self.record.noise,
        )
        curved = registry.method_named(self.method).curved(self)
        return refit(design, self.selected, noise is not None and noise.robust, curved)

    def predict(
        self,
        data: Any,
        *,
        scale: str = "response",
        offset: Any = None,
        times: Any = None,
        strata: Any = None,
        unseen: str = "error",
        interval: bool = False,
        model: str | None = None,
    ) -> Any:
        """Predict for new rows.

        A result of `st2e.select` averages over its stored models. Any other refits the selection,
        and so needs its data.

        Parameters
        ----------
        data, scale, offset, times, strata, unseen
            As in `Refit.predict`.
        interval : bool, default False
            From `st2e.select`: add credible intervals, of the run's `coverage`. They are for the
            mean or the probability, and not for a new observation.
        model : str, optional
            "selected" uses the selected and included variables alone, which are then all that
            `data` needs. They stand in for the others as well as they can.

        Returns
        -------
        ndarray or polars DataFrame
            A value for each row, or a column for each class or time. With `interval`: `estimate`,
            `low` and `high`, after `row` (from 0) and `class` or `time` if there are those.

        Examples
        --------
        >>> result = st2e.select(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.predict(st2e.datasets.load_diabetes().head(3)).shape
        (3,)
        >>> result.predict(st2e.datasets.load_diabetes().head(3), interval=True).columns
        ['estimate', 'low', 'high']
        """
        asked = Question(scale, offset, times, strata, unseen)
        if check_switch(interval, "interval"):
            asked = replace(asked, coverage=coverage_of(self.record))
        if (
            model is not None
            and check_choice(model, "model", ("averaged", "selected")) == "selected"
        ):
            asked = replace(asked, variables={*self.selected, *self.record.included})
        elif model is not None and registry.method_named(self.method).model(self) is None:
            raise InputError("Only st2e.select averages over models. Leave model out.")
        found = self._model().predict(data, asked)
        return as_frame(found, self.classes, times) if interval else found

    def curve(self, column: str) -> pl.DataFrame:
        """One column's whole effect along its values, through every term that it is in.

        It is on the scale of `effects`, against the median or a factor's reference level, and is
        averaged over what the column interacts with. Only `st2e.select` gives it limits.

        Parameters
        ----------
        column : str
            One of the data's, such as "age" for the term "ns(age, df = 3)".

        Returns
        -------
        polars DataFrame
            `value`, `estimate`, `low` and `high`, and for a multinomial model `class`.

        Examples
        --------
        >>> result = st2e.select(st2e.datasets.diabetes_path(), "y", curves=["bmi"], seed=1)
        >>> result.curve("bmi").columns
        ['value', 'estimate', 'low', 'high']
        """
        whole = export.frame(export.table_columns(self._curve(column)))
        return whole[:, : whole.columns.index("high") + 1]

    def plot_curve(self, column: str, ax: Axes | None = None) -> Figure:
        """Draw `curve` with its band, as a ratio if the family has one.

        Parameters
        ----------
        column : str
            As in `curve`.
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> result = st2e.select(st2e.datasets.diabetes_path(), "y", curves=["bmi"], seed=1)
        >>> result.plot_curve("bmi").savefig("bmi.pdf")
        """
        from st2e._plots.curve import plot_curve

        return plot_curve(self._curve(column), ax)

    def validate(
        self,
        data: Any = None,
        target: Any = None,
        *,
        folds: int = 10,
        seed: int | None = None,
        time: float | None = None,
        n_threads: int | None = None,
        progress: bool | None = None,
        **given: Any,
    ) -> Validation:
        """Cross-validate: repeat the whole analysis in each fold, and predict the rows held out.

        Clusters are kept whole. `report` then includes the validation.

        Parameters
        ----------
        data, target, **given : optional
            For a loaded or unpickled result, as in `refit`.
        folds : int, default 10
            Each takes about as long as the run did.
        seed : int, optional
            Of the folds and of their runs. By default, that of this run.
        time : float, optional
            For a Cox model, the time at which calibration is shown. By default, about the median
            time of an event.
        n_threads, progress
            As in `st2e.rank`.

        Returns
        -------
        Validation

        Examples
        --------
        >>> result = st2e.select(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.validate(folds=3, seed=1).stability["frequency"][0]
        1.0
        """
        from st2e._refit.same_data import same_design
        from st2e._run.validation import cross_validate

        require_rows(self.record)
        folds = check_count(folds, "folds", least=2)
        time = None if time is None else check_positive(time, "time")
        design = same_design(self.record, self._design, data, target, given)
        run = {
            "seed": self.seed if seed is None else seed,
            "n_threads": n_threads,
            "progress": progress,
        }
        self._validation = Validation(cross_validate(self, design, folds, time, run))
        return self._validation

    def _model(self) -> Model:
        return registry.method_named(self.method).model(self) or model_of(self.refit()._fit)

    def _curve(self, column: str) -> Table:
        return self._model().contrasts(coverage_of(self.record)).curve(column)

    def plot(self, ax: Axes | None = None, *, top: int | None = None) -> Figure:
        """Draw the importances, with error bars and the threshold.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.
        top : int, optional
            The number of best variables to show, by default up to 40. The rest share one row.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.plot(top=5).savefig("importance.pdf")
        """
        from st2e._plots.importance import plot_importance

        return plot_importance(self, ax, top)

    def plot_effects(self, ax: Axes | None = None, *, top: int | None = None) -> Figure:
        """From `st2e.select`: draw a forest plot of `effects`.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.
        top : int, optional
            The number of terms to show.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> result = st2e.select(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.plot_effects().savefig("effects.pdf")
        """
        from st2e._plots.forest import plot_effects

        return plot_effects(self, ax, top)

    def plot_locus(self, ax: Axes | None = None) -> Figure:
        """Draw the probabilities and the credible sets along the chromosome, under the p-values.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw, in two panels. By default, a new figure.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> result = st2e.select_summary([9.0, 7.1], [[1, 0.8], [0.8, 1]], n=20_000, seed=1)
        >>> result.plot_locus().savefig("locus.pdf")
        """
        from st2e._plots.locus import plot_locus

        return plot_locus(self, ax)

    def plot_tuning(self, ax: Axes | None = None) -> Figure:
        """Draw diversity and strength against kappa, with the choice marked.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.plot_tuning().savefig("tuning.pdf")
        """
        from st2e._plots.tuning import plot_tuning

        return plot_tuning(self.record.tuning, self.kappa, ax)

    def plot_convergence(self, ax: Axes | None = None, *, top: int | None = None) -> Figure:
        """Draw the importances as paths accumulate. It needs kept paths.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.
        top : int, default 10
            The number of best variables to show.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.plot_convergence().savefig("convergence.pdf")
        """
        from st2e._plots.convergence import plot_convergence

        return plot_convergence(self, ax, top)

    def plot_coselection(self, ax: Axes | None = None, *, top: int | None = None) -> Figure:
        """Draw which variables are chosen together, and which as stand-ins. It needs kept paths.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, a new figure.
        top : int, default 20
            The number of best variables to show.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.plot_coselection().savefig("coselection.pdf")
        """
        from st2e._plots.coselection import plot_coselection

        return plot_coselection(self, ax, top)

    def report(self, path: PathLike, validation: Validation | None = None) -> None:
        """Write one self-contained HTML page: ranking, plots, cautions and how to repeat it.

        Parameters
        ----------
        path : path
            An .html file.
        validation : Validation, optional
            One to include. By default, the last that `validate` made of this result.

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.report("report.html")
        """
        from st2e._report.page import write_report

        validation = validation or self._validation
        write_report(self, path, validated=None if validation is None else validation._found)

    def save(self, path: PathLike) -> None:
        """Write the result to a file. A write that fails leaves any old file as it was.

        Parameters
        ----------
        path : path
            .arrow, .feather, .arrows or .parquet for `st2e.load`; or .csv or .json, to export.

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.save("result.arrow")
        """
        files.save(self, path)

    def save_paths(self, path: PathLike) -> None:
        """Write a table with a row for each path: its number, its criterion and its votes.

        Parameters
        ----------
        path : path
            With any extension of `save` but .json.

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.save_paths("paths.csv")
        >>> st2e.read_table("paths.csv").columns[:4]
        ['path', 'objective', 'age', 'sex']
        """
        files.save_table(export.path_columns(self), path)

    def save_bayes_factors(self, path: PathLike) -> None:
        """Write `log_bayes_factors` as a table, which R's `coloc.bf_bf` takes as a matrix.

        Parameters
        ----------
        path : path
            With any extension of `save` but .json.

        Examples
        --------
        >>> result = st2e.select_summary([9.0, 7.1], [[1, 0.8], [0.8, 1]], n=20_000, seed=1)
        >>> result.save_bayes_factors("factors.csv")
        >>> st2e.read_table("factors.csv").shape
        (1, 2)
        """
        files.save_table(export.bayes_factor_columns(self), path)

    def save_tuning(self, path: PathLike) -> None:
        """Write the tuning curve as a table.

        Parameters
        ----------
        path : path
            With any extension of `save` but .json.

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.save_tuning("tuning.csv")
        >>> st2e.read_table("tuning.csv").columns
        ['kappa', 'diversity', 'strength']
        """
        if not self.record.tuning:
            raise InputError(export.NOT_TUNED)
        files.save_table(export.tuning_columns(self), path)

    def to_text(self, max_rows: int | None = None, *, brief: bool = False) -> str:
        """The printout.

        Parameters
        ----------
        max_rows : int, optional
            The most variables to list. By default a long list ends a little below the selection.
        brief : bool, default False
            Leave out the settings and further tables, such as the effects. The cautions stay.

        Returns
        -------
        str

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.to_text().splitlines()[0]
        'ST2E ranking of 10 variables for y (gaussian, 442 rows)'
        """
        return printout.render(self, max_rows, brief)

    def to_csv(self) -> str:
        """The table as CSV that R and spreadsheets read.

        Returns
        -------
        str

        Examples
        --------
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> result.to_csv().splitlines()[0]
        'variable,importance,std_error,rank,selected'
        """
        return export.to_csv(self)

    def to_json(self) -> str:
        """The table, the settings, the cautions and the printout as JSON.

        Returns
        -------
        str

        Examples
        --------
        >>> import json
        >>> result = st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1)
        >>> json.loads(result.to_json())["rows"]
        442
        """
        return export.to_json(self)


def load(path: PathLike) -> Ranking:
    """Read a saved result. It runs no code from the file.

    Parameters
    ----------
    path : path
        What `Ranking.save` wrote as .arrow, .feather, .arrows or .parquet, in any release so far.

    Returns
    -------
    Ranking

    Examples
    --------
    >>> st2e.rank(st2e.datasets.diabetes_path(), "y", seed=1).save("result.arrow")
    >>> st2e.load("result.arrow").seed
    1
    """
    return as_ranking(files.load(path))


def as_ranking(result: Result[Any], design: Design | None = None) -> Ranking:
    return Ranking(result.record, result.tally, result.rule, design, result.summary)


def announced(ranking: Ranking, known: Collection[str] = ()) -> Ranking:
    """Warn of everything in the outcome that needs attention and is not already `known`."""
    for message in ranking.summary.cautions:
        if message not in known:
            caution(message)
    return ranking


def from_format_1_pickle(record: object, tally: object, rule: object) -> Ranking:
    return as_ranking(decode_result(format_1.upgrade_pickle(record, tally, rule)))
