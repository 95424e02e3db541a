"""Find which variables matter, and how sure you can be.

`st2e.select` gives each variable a probability, and `st2e.rank` orders them by the stochastic
stepwise ensembles of Xin and Zhu (2012). Every public name is in `st2e` or `st2e.datasets`. The
command and the R package take the same settings, with the same defaults.

Notes
-----
`st2e.__version__` is the version, and the log goes to the `logging` logger "st2e". The environment
variable `ST2E_SIMD` ("scalar", "avx2", "avx512" or "neon") chooses among the instructions that the
processor has, in place of the widest.

| extra | adds |
| --- | --- |
| `plot` | plots and the HTML report |
| `sklearn` | `st2e.ST2ESelector` |
| `excel`, `rds`, `readstat`, `plink` | reading .xlsx; .rds; SPSS, Stata and SAS; and PLINK files |
| `dask` | `client` and `--scheduler` |
| `all` | all of these |
| `test`, `docs`, `bench`, `dev` | for the tests, the site, the benchmarks and the linters |

Examples
--------
>>> import st2e
>>> result = st2e.select(st2e.datasets.diabetes_path(), "y", seed=1)
>>> "bmi" in result.selected
True
"""

from __future__ import annotations

from importlib import import_module

from st2e._core import __version__
from st2e._errors import InputError, InputTypeError, MissingExtraError, St2eError, St2eWarning
from st2e._moved import forward_old_modules as _forward_old_modules

# Importing typing would take most of the time before the command can catch Ctrl-C.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from st2e import datasets
    from st2e._api.comparators import pga, random_lasso, stability_selection, stepwise
    from st2e._api.merge import merge
    from st2e._api.rank import rank, tune
    from st2e._api.ranking import Ranking, load
    from st2e._api.select import select
    from st2e._api.select_summary import select_summary
    from st2e._api.validation import Validation
    from st2e._files import read_table
    from st2e._methods.classical.search import Stepwise
    from st2e._methods.paths.tuning import Tuning
    from st2e._refit import Refit
    from st2e._selector import ST2ESelector as ST2ESelector

# ST2ESelector is public too, but a star import must work without scikit-learn.
__all__ = [
    "InputError",
    "InputTypeError",
    "MissingExtraError",
    "Ranking",
    "Refit",
    "St2eError",
    "St2eWarning",
    "Stepwise",
    "Tuning",
    "Validation",
    "__version__",
    "datasets",
    "load",
    "merge",
    "pga",
    "random_lasso",
    "rank",
    "read_table",
    "select",
    "select_summary",
    "stability_selection",
    "stepwise",
    "tune",
]

# Names load on first use, so that the command line starts quickly and extras stay optional.
_HOMES = {
    "Ranking": "_api.ranking",
    "Refit": "_refit",
    "ST2ESelector": "_selector",
    "Stepwise": "_methods.classical.search",
    "Tuning": "_methods.paths.tuning",
    "Validation": "_api.validation",
    "load": "_api.ranking",
    "merge": "_api.merge",
    "pga": "_api.comparators",
    "random_lasso": "_api.comparators",
    "rank": "_api.rank",
    "read_table": "_files",
    "select": "_api.select",
    "select_summary": "_api.select_summary",
    "stability_selection": "_api.comparators",
    "stepwise": "_api.comparators",
    "tune": "_api.rank",
}

_forward_old_modules()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "datasets":
            return import_module("st2e.datasets")
        if name not in _HOMES:
            raise AttributeError(f"module 'st2e' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"st2e.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        from importlib.util import find_spec

        return sorted([*__all__, *["ST2ESelector"] * bool(find_spec("sklearn"))])
