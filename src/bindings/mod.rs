//! The Python module `st2e._core`: the only place that names PyO3.

mod input;
mod problem;
mod schedule;
mod summaries;

use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::linalg::simd;
use crate::{Error, Result, interrupt};

/// Runs `job` on other threads with the GIL released, and stops it if a signal handler raises.
fn compute<T: Send>(
    py: Python,
    threads: usize,
    job: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    let mut raised = None;
    let outcome = py.detach(|| {
        let signalled = || {
            Python::attach(|py| py.check_signals()).map_err(|error| raised = Some(error)).is_err()
        };
        catch_unwind(AssertUnwindSafe(|| interrupt::run(threads, signalled, job)))
    });
    match (raised, outcome) {
        (Some(error), _) => Err(error),
        (None, Ok(result)) => Ok(result?),
        // PyO3's own exception for a panic would escape `except Exception`.
        (None, Err(_)) => {
            Err(PyRuntimeError::new_err("st2e met an internal error; please report it"))
        }
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        PyValueError::new_err(error.to_string())
    }
}

/// The vector instructions in use.
#[pyfunction]
fn instructions() -> &'static str {
    simd::name(simd::arch())
}

/// The processors that affinity and any container quota allow.
#[pyfunction]
fn allowed_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<problem::PyProblem>()?;
    module.add_class::<summaries::PySummaries>()?;
    module.add_class::<schedule::PyStepLimits>()?;
    module.add_function(wrap_pyfunction!(problem::fingerprint, module)?)?;
    module.add_function(wrap_pyfunction!(problem::first_penalty, module)?)?;
    module.add_function(wrap_pyfunction!(instructions, module)?)?;
    module.add_function(wrap_pyfunction!(allowed_threads, module)?)
}
