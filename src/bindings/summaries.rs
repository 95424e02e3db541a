//! Summary statistics, on which chains run as they do on a problem's rows.

use numpy::{PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::compute;
use super::problem::{as_dict, job};
use crate::Error;
use crate::evidence::Hints;
use crate::method::Plan;
use crate::method::calibrated::{Locus, Summaries};

/// It keeps the array of correlations, which must not change while it lasts.
#[pyclass(frozen, name = "Summaries", module = "st2e._core")]
pub struct PySummaries(Summaries, Py<PyArray2<f64>>);

#[pymethods]
impl PySummaries {
    #[new]
    #[allow(clippy::too_many_arguments)]
    #[pyo3(signature = (correlations, *, scores, df, units, closest, model, groups, copies))]
    fn new(
        correlations: Py<PyArray2<f64>>,
        scores: Vec<f64>,
        df: Option<f64>,
        units: Vec<f64>,
        closest: f64,
        model: Vec<u32>,
        groups: Vec<Vec<u32>>,
        copies: Vec<Vec<u32>>,
    ) -> PyResult<Self> {
        let hints = Hints { model, groups, ..Hints::default() };
        Ok(Self(Summaries::new(Locus { scores, df, units, closest, hints, copies })?, correlations))
    }

    #[allow(clippy::too_many_arguments)]
    #[pyo3(signature = (plan, seed, start, stop, *, threads, seconds, keep))]
    fn run<'py>(
        &self,
        py: Python<'py>,
        plan: &str,
        seed: u64,
        start: u64,
        stop: u64,
        threads: usize,
        seconds: Option<f64>,
        keep: bool,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (array, job) = (self.1.bind(py).try_readonly()?, job(start, stop, seconds, keep));
        // The matrix is symmetric, so either order of its values will do.
        let values = array.as_slice()?;
        let fields = compute(py, threads, || match Plan::parse(plan)? {
            Plan::Calibrated(plan) => self.0.run(values, &plan, seed, &job),
            _ => Err(Error::Invalid("only chains run on summary statistics".into())),
        })?;
        as_dict(py, fields)
    }
}
