//! A prepared problem, and all that Python can ask of it.

use std::time::Duration;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use super::compute;
use super::input::{PyColumns, PyResponse, named};
use crate::data::Dataset;
use crate::ensemble::{Field, Fields, Job};
use crate::error::require;
use crate::method::Plan;
use crate::model::{Penalty, Problem, Sample, ScoreTests, Workspace, dependent_variables, fit_all};
use crate::search::stepwise::{Step, stepwise};
use crate::{Error, evidence};

#[pyclass(frozen, name = "Problem", module = "st2e._core")]
pub struct PyProblem(Problem);

#[pyfunction]
pub fn fingerprint(py: Python, columns: PyColumns, response: PyResponse) -> PyResult<String> {
    let (source, response) = (columns.source()?, response.response()?);
    compute(py, 1, || source.fingerprint(&response)).map(hexadecimal)
}

#[pyfunction]
pub fn first_penalty(
    criterion: &str,
    ebic_gamma: f64,
    rows: usize,
    variables: usize,
) -> PyResult<f64> {
    Ok(Penalty::of_first(named(criterion)?, ebic_gamma, rows, variables))
}

fn hexadecimal(fingerprint: u128) -> String {
    format!("{fingerprint:032x}")
}

pub fn job(start: u64, stop: u64, seconds: Option<f64>, keep_members: bool) -> Job {
    let time_limit = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    Job { members: start..stop, time_limit, keep_members }
}

pub fn as_dict(py: Python, fields: Fields) -> PyResult<Bound<PyDict>> {
    let parts = PyDict::new(py);
    for (name, field) in fields {
        match field {
            Field::Whole(value) => parts.set_item(name, value),
            Field::Int32(values) => parts.set_item(name, values.into_pyarray(py)),
            Field::Int64(values) => parts.set_item(name, values.into_pyarray(py)),
            Field::Float64(values) => parts.set_item(name, values.into_pyarray(py)),
        }?;
    }
    Ok(parts)
}

#[pymethods]
impl PyProblem {
    #[new]
    fn new(
        py: Python,
        columns: PyColumns,
        response: PyResponse,
        keep_rows: bool,
        threads: usize,
    ) -> PyResult<Self> {
        let (source, response) = (columns.source()?, response.response()?);
        compute(py, threads, || Dataset::new(&source, response, keep_rows))
            .map(Problem::new)
            .map(Self)
    }

    /// One that copies nothing, and keeps the arrays alive. They must not change while it lasts.
    #[staticmethod]
    fn borrowing(
        py: Python,
        columns: PyColumns,
        response: PyResponse,
        in_place: bool,
        threads: usize,
    ) -> PyResult<Self> {
        let (response, (source, owner)) = (response.response()?, columns.lend()?);
        compute(py, threads, || Dataset::borrowing(source, owner, response, in_place))
            .map(Problem::new)
            .map(Self)
    }

    /// For sending to a worker that runs the same build. It is not a storage format.
    fn to_bytes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        require(!self.0.data.is_lent(), "borrowed data travel as their arrays")?;
        let bytes =
            postcard::to_stdvec(&self.0.data).map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(PyBytes::new(py, &bytes))
    }

    #[staticmethod]
    fn from_bytes(bytes: &[u8]) -> PyResult<Self> {
        let data =
            postcard::from_bytes(bytes).map_err(|error| Error::Invalid(error.to_string()))?;
        Ok(Self(Problem::new(data)))
    }

    #[getter]
    fn fingerprint(&self) -> String {
        hexadecimal(self.0.data.fingerprint)
    }

    /// Each variable's columns, less any that the others or the forced ones determine.
    #[getter]
    fn widths(&self) -> Vec<usize> {
        let layout = self.0.whole().layout();
        (0..layout.variables() as u32).map(|variable| layout.columns(variable).len()).collect()
    }

    /// What the searches start from: dependent variables, the null model, and the lasso's scale.
    fn examine<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let dependent = compute(py, 1, || Ok(dependent_variables(&self.0)))?;
        let (sample, found) = (self.0.whole(), PyDict::new(py));
        found.set_item("dependent", dependent)?;
        found.set_item("null_is_degenerate", sample.null_is_degenerate())?;
        if let Sample::Linear(linear) = sample {
            found.set_item("response_sd", linear.response_sd)?;
            found.set_item("largest_correlation", linear.largest_correlation())?;
        }
        Ok(found)
    }

    fn null_objective(&self, criterion: &str) -> PyResult<f64> {
        let sample = self.0.whole();
        Ok(sample.null_deviance() + Penalty::new(named(criterion)?, 0.0, sample).of(0, 0))
    }

    /// What classical tests say of each variable, as JSON.
    fn evidence(&self, py: Python) -> PyResult<String> {
        compute(py, 1, || {
            serde_json::to_string(&evidence::weigh(self.0.whole()))
                .map_err(|error| Error::Invalid(error.to_string()))
        })
    }

    fn dispersion(&self, py: Python) -> PyResult<Option<(f64, f64)>> {
        compute(py, 1, || Ok(evidence::dispersion(self.0.whole())))
    }

    /// That of the fit with these variables and their parents.
    fn deviance(&self, py: Python, variables: Vec<u32>) -> PyResult<f64> {
        compute(py, 1, || {
            let is_known = variables.iter().all(|&v| (v as usize) < self.0.variables());
            crate::error::require(is_known, "there is no such variable")?;
            Ok(self.0.whole().fit_of(&self.0.whole().layout().with_all_parents(&variables)).0)
        })
    }

    /// Each variable's score statistic, a χ², given these variables and their parents.
    fn score_tests(&self, py: Python, given: Vec<u32>) -> PyResult<Vec<f64>> {
        compute(py, 1, || {
            let (sample, mut tests) = (self.0.whole(), ScoreTests::default());
            let (layout, variables) = (sample.layout(), self.0.variables() as u32);
            require(given.iter().all(|&v| v < variables), "there is no such variable")?;
            let given = layout.with_all_parents(&given);
            sample.test_moves(&given, &mut Workspace::default(), &mut tests);
            let gain = |v| if given.contains(&v) { 0.0 } else { tests.gain(layout, v) };
            Ok((0..variables).map(gain).collect())
        })
    }

    /// For a plan of chains, a quadratic expansion's `sd`, `excess`, `bound` and `distance`.
    fn check_expansion(&self, py: Python, plan: &str) -> PyResult<Option<[f64; 4]>> {
        compute(py, 1, || match Plan::parse(plan)? {
            Plan::Calibrated(plan) => {
                let checked = plan.on(&self.0, 0)?.expansion();
                Ok(checked.map(|of| [of.sd, of.excess, of.bound, of.distance]))
            }
            _ => Ok(None),
        })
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
        let job = job(start, stop, seconds, keep);
        as_dict(py, compute(py, threads, || Plan::parse(plan)?.run(&self.0, seed, &job))?)
    }

    /// The starting criterion, the steps taken, and the variables behind a degenerate fit.
    fn stepwise(
        &self,
        py: Python,
        criterion: &str,
        ebic_gamma: f64,
        moves: &str,
    ) -> PyResult<(f64, Vec<Step>, Vec<u32>)> {
        compute(py, 1, || stepwise(self.0.whole(), named(criterion)?, ebic_gamma, named(moves)?))
    }

    /// The fit with every column, as the fields of `Coefficients` and of its parts.
    fn fit_all<'py>(&self, py: Python<'py>, detail: &str) -> PyResult<Bound<'py, PyDict>> {
        let fit = compute(py, 1, || Ok(fit_all(&self.0.data, named(detail)?)))?;
        let found = PyDict::new(py);
        found.set_item("diverges", fit.diverges)?;
        for (name, values) in [
            ("own", fit.own),
            ("slopes", fit.slopes),
            ("link", fit.rows.link),
            ("residual", fit.rows.residual),
            ("curvature", fit.rows.curvature),
            ("variances", fit.influence.variances),
            ("influence", fit.influence.of_rows),
        ] {
            found.set_item(name, values.into_pyarray(py))?;
        }
        Ok(found)
    }
}
