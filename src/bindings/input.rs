//! The Python layer's `Columns` and `Response`, borrowed for the core.

use std::any::Any;

use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::data::Source;
use crate::data::storage::{Block, Dense, Number, Pick, Sparse};
use crate::family::{Centring, Differences, Response, Whitening};
use crate::{Error, Result};

#[derive(FromPyObject)]
enum PyArray<'py> {
    Double(PyReadonlyArray2<'py, f64>),
    Single(PyReadonlyArray2<'py, f32>),
    Int8(PyReadonlyArray2<'py, i8>),
    UInt8(PyReadonlyArray2<'py, u8>),
    Int16(PyReadonlyArray2<'py, i16>),
    UInt16(PyReadonlyArray2<'py, u16>),
    Int32(PyReadonlyArray2<'py, i32>),
}

#[derive(FromPyObject)]
enum PyBlock<'py> {
    Plain(PyArray<'py>),
    Coded {
        values: PyArray<'py>,
        code: f64,
    },
    Sparse {
        height: usize,
        starts: PyReadonlyArray1<'py, i64>,
        rows: PyReadonlyArray1<'py, i32>,
        values: PyReadonlyArray1<'py, f64>,
    },
}

/// The Python objects that own the memory of some blocks.
type Owners = Vec<Py<PyAny>>;

impl PyArray<'_> {
    fn block(&self, code: f64, owners: &mut Owners) -> Box<dyn Block + '_> {
        fn of<'a, T: Element + Number>(
            array: &'a PyReadonlyArray2<T>,
            code: f64,
            owners: &mut Owners,
        ) -> Box<dyn Block + 'a> {
            owners.push(array.as_any().clone().unbind());
            Box::new(Dense { values: array.as_array(), code })
        }
        match self {
            Self::Double(array) => of(array, code, owners),
            Self::Single(array) => of(array, code, owners),
            Self::Int8(array) => of(array, code, owners),
            Self::UInt8(array) => of(array, code, owners),
            Self::Int16(array) => of(array, code, owners),
            Self::UInt16(array) => of(array, code, owners),
            Self::Int32(array) => of(array, code, owners),
        }
    }
}

impl PyBlock<'_> {
    fn block(&self, owners: &mut Owners) -> Result<Box<dyn Block + '_>> {
        fn slice<'a, T: Element>(
            array: &'a PyReadonlyArray1<T>,
            owners: &mut Owners,
        ) -> Result<&'a [T]> {
            owners.push(array.as_any().clone().unbind());
            array.as_slice().map_err(|error| Error::Invalid(error.to_string()))
        }
        Ok(match self {
            Self::Plain(array) => array.block(f64::NAN, owners),
            Self::Coded { values, code } => values.block(*code, owners),
            Self::Sparse { height, starts, rows, values } => {
                let (starts, rows) = (slice(starts, owners)?, slice(rows, owners)?);
                Box::new(Sparse::new(*height, starts, rows, slice(values, owners)?)?)
            }
        })
    }
}

#[derive(FromPyObject)]
pub struct PyColumns<'py> {
    blocks: Vec<PyBlock<'py>>,
    rows: Option<PyReadonlyArray1<'py, i64>>,
    block: PyReadonlyArray1<'py, i64>,
    index: PyReadonlyArray1<'py, i64>,
    level: PyReadonlyArray1<'py, f64>,
    fill: PyReadonlyArray1<'py, f64>,
    forced: usize,
    widths: PyReadonlyArray1<'py, i64>,
    #[pyo3(default)]
    parents: Vec<Vec<u32>>,
}

#[derive(FromPyObject)]
pub struct PyResponse<'py> {
    family: String,
    y: PyReadonlyArray1<'py, f64>,
    event: Option<PyReadonlyArray1<'py, f64>>,
    weights: Option<PyReadonlyArray1<'py, f64>>,
    offset: Option<PyReadonlyArray1<'py, f64>>,
    start: Option<PyReadonlyArray1<'py, f64>>,
    strata: Option<PyReadonlyArray1<'py, f64>>,
    whitening: Option<PyWhitening<'py>>,
    design_effect: f64,
}

type Vector<'py, T = f64> = PyReadonlyArray1<'py, T>;

/// The parts are tuples, in the order of their fields in the core.
#[derive(FromPyObject)]
struct PyWhitening<'py> {
    differences: Option<(Vector<'py>, Vector<'py>, Vector<'py, i64>)>,
    centring: Option<(Vector<'py, i64>, Vector<'py>, Vector<'py>, Vector<'py>)>,
}

impl PyWhitening<'_> {
    fn whitening(&self) -> Whitening {
        let places = |array: &Vector<i64>| array.as_array().iter().map(|&i| i as u32).collect();
        Whitening {
            differences: self.differences.as_ref().map(|(own, lag, previous)| Differences {
                own: copy(own),
                lag: copy(lag),
                previous: places(previous),
            }),
            centring: self.centring.as_ref().map(|(cluster, left, right, offsets)| Centring {
                cluster: places(cluster),
                left: copy(left),
                right: copy(right),
                offsets: copy(offsets),
            }),
        }
    }
}

fn copy(array: &Vector) -> Vec<f64> {
    array.as_array().to_vec()
}

impl PyColumns<'_> {
    pub fn source(&self) -> Result<Source<'_>> {
        self.source_of(&mut Owners::new())
    }

    /// A source that outlives this call, with what must be kept for as long as it is.
    #[allow(unsafe_code)]
    pub fn lend(&self) -> Result<(Source<'static>, Box<dyn Any + Send + Sync>)> {
        let mut owners = Owners::new();
        let source = self.source_of(&mut owners)?;
        // SAFETY: it borrows only the memory of the arrays in `owners`, which NumPy neither frees
        // nor moves while they are referred to. The one caller stores the two together.
        let source = unsafe { std::mem::transmute::<Source<'_>, Source<'static>>(source) };
        Ok((source, Box::new(owners)))
    }

    fn source_of(&self, owners: &mut Owners) -> Result<Source<'_>> {
        let sizes = |array: &PyReadonlyArray1<i64>| {
            array.as_array().iter().map(|&size| size as usize).collect::<Vec<_>>()
        };
        let places = sizes(&self.block).into_iter().zip(sizes(&self.index));
        let values = self.level.as_array().into_iter().zip(self.fill.as_array());
        let picks = places.zip(values).map(|((block, index), (&level, &fill))| Pick {
            block,
            index,
            level: (!level.is_nan()).then_some(level),
            fill,
        });
        Ok(Source {
            blocks: self.blocks.iter().map(|block| block.block(owners)).collect::<Result<_>>()?,
            kept_rows: self.rows.as_ref().map(sizes),
            picks: picks.collect(),
            forced: self.forced,
            widths: sizes(&self.widths),
            parents: self.parents.clone(),
        })
    }
}

impl PyResponse<'_> {
    pub fn response(&self) -> Result<Response> {
        Ok(Response {
            kind: named(&self.family)?,
            y: copy(&self.y),
            event: self.event.as_ref().map(copy),
            weights: self.weights.as_ref().map(copy),
            offset: self.offset.as_ref().map(copy),
            start: self.start.as_ref().map(copy),
            strata: self.strata.as_ref().map(copy),
            whitening: self.whitening.as_ref().map(PyWhitening::whitening),
            design_effect: self.design_effect,
        })
    }
}

/// The variant of an enum that has this name.
pub fn named<T: serde::de::DeserializeOwned>(name: &str) -> Result<T> {
    serde_json::from_value(name.into()).map_err(|error| Error::Invalid(error.to_string()))
}
