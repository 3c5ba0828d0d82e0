//! Nulls as Python describes them.

use cpfdr_core::{Alternative, Distribution, Error, Law, Null, NullKind, Tail};
use numpy::{PyArray1, PyArrayMethods, PyReadwriteArray1};
use pyo3::exceptions::{PyException, PyMemoryError, PyTimeoutError, PyValueError};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::plan::Shapes;
use crate::{Input, Output, unknown};

/// A function of (points, is_upper_tail, are_observed) that returns one float64 for each point.
struct PythonTails(Py<PyAny>);

impl Distribution for PythonTails {
    fn tail_in_place(&self, tail: Tail, points: &mut [f64]) -> cpfdr_core::Result<()> {
        self.call(tail, points, true)
    }

    fn tail_at_checkpoints(&self, tail: Tail, points: &mut [f64]) -> cpfdr_core::Result<()> {
        self.call(tail, points, false)
    }
}

impl PythonTails {
    fn call(&self, tail: Tail, points: &mut [f64], are_observed: bool) -> cpfdr_core::Result<()> {
        // A daemon thread may find the interpreter gone.
        Python::try_attach(|py| {
            let Err(raised) = self.evaluate(py, tail, points, are_observed) else { return Ok(()) };
            // A signal's handler runs inside the null, and may raise anything. Only what the null
            // raises again, on the same points, is its own refusal.
            let is_refusal = raised.is_instance_of::<PyException>(py)
                && !raised.is_instance_of::<PyTimeoutError>(py)
                && !raised.is_instance_of::<PyMemoryError>(py);
            match is_refusal.then(|| self.evaluate(py, tail, points, are_observed)) {
                Some(Err(again)) if again.get_type(py).is(raised.get_type(py)) => {
                    Err(Error::Custom(Box::new(raised)))
                }
                Some(Err(other)) => Err(Error::Aborted(Box::new(other))),
                _ => Err(Error::Aborted(Box::new(raised))),
            }
        })
        .unwrap_or(Err(Error::Interrupted))
    }

    fn evaluate(
        &self,
        py: Python,
        tail: Tail,
        points: &mut [f64],
        are_observed: bool,
    ) -> PyResult<()> {
        let arguments = (PyArray1::from_slice(py, points), tail == Tail::Upper, are_observed);
        let returned: Input = self.0.bind(py).call1(arguments)?.extract()?;
        if returned.len()? != points.len() {
            return Err(PyValueError::new_err("a null must give one value for each point"));
        }
        points.copy_from_slice(returned.as_slice()?);
        Ok(())
    }
}

/// What the true nulls are like: the shapes of estimates, or the name of a kind.
#[derive(FromPyObject)]
pub enum KindSpec<'py> {
    Name(String),
    Effects(PyRef<'py, Shapes>),
}

impl KindSpec<'_> {
    pub fn build(&self) -> PyResult<NullKind> {
        Ok(match self {
            Self::Effects(shapes) => NullKind::Effects(shapes.0),
            Self::Name(name) => match name.as_str() {
                "single" => NullKind::Single,
                "ordered" => NullKind::Ordered,
                "crossing" => NullKind::Crossing,
                "discrete" => NullKind::Discrete,
                "sampled" => NullKind::Sampled,
                other => return Err(unknown("kind of null", other)),
            },
        })
    }
}

#[derive(FromPyObject)]
pub enum LawSpec<'py> {
    Linear(Input<'py>, Input<'py>),
    Normal(f64, f64),
    Custom(Py<PyAny>),
}

impl LawSpec<'_> {
    fn build(self) -> PyResult<Law> {
        match self {
            Self::Linear(points, cdf) => Law::piecewise_linear(points.to_vec()?, cdf.to_vec()?),
            Self::Normal(loc, scale) => Law::normal(loc, scale),
            Self::Custom(tails) => Ok(Law::custom(PythonTails(tails))),
        }
        .map_err(to_python)
    }
}

/// A sample, or a law with perhaps a second one that is its upper bound.
#[derive(FromPyObject)]
pub enum NullSpec<'py> {
    Laws(LawSpec<'py>, Option<LawSpec<'py>>),
    Sample(Input<'py>),
}

impl NullSpec<'_> {
    fn build(self) -> PyResult<Null> {
        Ok(match self {
            Self::Laws(law, None) => Null::Exact(law.build()?),
            Self::Laws(lower, Some(upper)) => {
                Null::Envelope { lower: lower.build()?, upper: upper.build()? }
            }
            Self::Sample(sample) => {
                let mut copy = Vec::new();
                copy.try_reserve_exact(sample.len()?)
                    .map_err(|_| PyMemoryError::new_err("cannot copy a null's sample"))?;
                copy.extend(sample.as_slice()?);
                Null::Empirical(copy)
            }
        })
    }
}

#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct Nulls(pub cpfdr_core::Nulls);

#[pymethods]
impl Nulls {
    fn are_ordered(&self, py: Python) -> PyResult<bool> {
        detached(py, 1, |runtime| self.0.are_ordered(runtime))
    }

    fn are_smooth_at(&self, x: Input) -> PyResult<bool> {
        Ok(self.0.are_smooth_at(x.as_slice()?))
    }

    /// Writes the score and the direction of each statistic.
    fn orient(
        &self,
        x: Input,
        mut scores: Output,
        mut sides: PyReadwriteArray1<i8>,
    ) -> PyResult<()> {
        let (alternative, out) =
            (self.0.alternative(), scores.as_slice_mut()?.iter_mut().zip(sides.as_slice_mut()?));
        for (&x, (score, side)) in x.as_slice()?.iter().zip(out) {
            (*score, *side) = (alternative.score(x), alternative.direction(x));
        }
        Ok(())
    }

    /// Writes the most and the least extreme end of each statistic's rounding interval.
    fn interval_ends(
        &self,
        x: Input,
        half_widths: Input,
        mut most_extreme: Output,
        mut least_extreme: Output,
    ) -> PyResult<()> {
        let intervals = x.as_slice()?.iter().zip(half_widths.as_slice()?);
        let out = most_extreme.as_slice_mut()?.iter_mut().zip(least_extreme.as_slice_mut()?);
        for ((&x, &half_width), (most, least)) in intervals.zip(out) {
            [*most, *least] = self.0.alternative().extremes_around(x, half_width);
        }
        Ok(())
    }

    /// With `guides`, the nulls keep curves.
    #[new]
    #[pyo3(signature = (specs, alternative, center, guides=None))]
    fn new(
        py: Python,
        specs: Vec<NullSpec>,
        alternative: &str,
        center: f64,
        guides: Option<Input>,
    ) -> PyResult<Self> {
        let alternative = match alternative {
            "less" => Alternative::Less,
            "greater" => Alternative::Greater,
            "two-sided" => Alternative::TwoSided { center },
            other => return Err(unknown("alternative", other)),
        };
        let nulls = specs.into_iter().map(NullSpec::build).collect::<PyResult<_>>()?;
        let guides = guides.as_ref().map(|guides| guides.as_slice()).transpose()?;
        let nulls = detached(py, 1, |runtime| {
            let nulls = cpfdr_core::Nulls::with_runtime(nulls, alternative, runtime)?;
            match guides {
                Some(guides) => nulls.keeping_curves(guides, runtime),
                None => Ok(nulls),
            }
        });
        nulls.map(Self)
    }
}
