//! Null distributions as Python describes them.

use cpfdr_core::{Alternative, CustomDistribution, Distribution, Error, Null, Tail, normal};
use numpy::PyArray1;
use pyo3::exceptions::{PyException, PyMemoryError, PyTimeoutError, PyValueError};
use pyo3::prelude::*;

use crate::arrays::{Input, Output, read_optional};
use crate::call::{detached, to_python, unknown};

/// A function of (points, is_upper_tail, are_observed) that returns one float64 for each point.
/// `are_observed` is true for statistics, and false for points that the core chose itself.
struct PythonTails(Py<PyAny>);

impl CustomDistribution for PythonTails {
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
            // A signal's handler runs inside the function, and may raise anything. So an error
            // counts as the function's refusal of these points only if a second call repeats it.
            // The core can recover from a refusal (`Custom`), and passes any other error on.
            let may_be_refusal = raised.is_instance_of::<PyException>(py)
                && !raised.is_instance_of::<PyTimeoutError>(py)
                && !raised.is_instance_of::<PyMemoryError>(py);
            match may_be_refusal.then(|| self.evaluate(py, tail, points, are_observed)) {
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
        if returned.read(py)?.len() != points.len() {
            return Err(PyValueError::new_err("a null must give one value for each point"));
        }
        points.copy_from_slice(returned.read(py)?);
        Ok(())
    }
}

/// The mean and standard deviation of a normal, or the function of [`PythonTails`].
#[derive(FromPyObject)]
pub enum DistributionSpec {
    Normal(f64, f64),
    Custom(Py<PyAny>),
}

impl DistributionSpec {
    fn build(self) -> PyResult<Distribution> {
        match self {
            Self::Normal(loc, scale) => Distribution::normal(loc, scale).map_err(to_python),
            Self::Custom(tails) => Ok(Distribution::custom(PythonTails(tails))),
        }
    }
}

/// A distribution, with a second one if the two bound an envelope, or else a sample.
#[derive(FromPyObject)]
pub enum NullSpec {
    Distributions(DistributionSpec, Option<DistributionSpec>),
    Sample(Input),
}

impl NullSpec {
    fn build(self, py: Python) -> PyResult<Null> {
        Ok(match self {
            Self::Distributions(only, None) => Null::Exact(only.build()?),
            Self::Distributions(lower, Some(upper)) => {
                // These are the lower and the upper bound on the cdf.
                Null::Envelope { lower: lower.build()?, upper: upper.build()? }
            }
            Self::Sample(sample) => {
                let (sample, mut copy) = (sample.read(py)?, Vec::new());
                copy.try_reserve_exact(sample.len())
                    .map_err(|_| PyMemoryError::new_err("cannot copy a null's sample"))?;
                copy.extend(sample);
                Null::Empirical(copy)
            }
        })
    }
}

#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct CoreNulls(pub cpfdr_core::Nulls);

#[pymethods]
impl CoreNulls {
    /// With `breakpoints`, interpolants are fitted now and cached.
    #[new]
    #[pyo3(signature = (specs, alternative, center, breakpoints=None))]
    fn new(
        py: Python,
        specs: Vec<NullSpec>,
        alternative: &str,
        center: f64,
        breakpoints: Option<Input>,
    ) -> PyResult<Self> {
        let alternative = match alternative {
            "less" => Alternative::Less,
            "greater" => Alternative::Greater,
            "two-sided" => Alternative::TwoSided { center },
            other => return Err(unknown("alternative", other)),
        };
        let nulls = specs.into_iter().map(|spec| spec.build(py)).collect::<PyResult<_>>()?;
        let breakpoints = read_optional(&breakpoints, py)?;
        detached(py, 1, |runtime| {
            let nulls = cpfdr_core::Nulls::with_runtime(nulls, alternative, runtime)?;
            Ok(Self(match breakpoints {
                Some(breakpoints) => nulls.with_cached_interpolants(breakpoints, runtime)?,
                None => nulls,
            }))
        })
    }

    fn are_ordered(&self, py: Python) -> PyResult<bool> {
        detached(py, 1, |runtime| self.0.are_ordered(runtime))
    }

    /// Whether an interpolant covers each of `x` for every null, so that none is at an atom.
    fn are_smooth_at(&self, py: Python, x: Input) -> PyResult<bool> {
        Ok(self.0.are_smooth_at(x.read(py)?))
    }

    /// Returns the most extreme end of each statistic's rounding interval, and the least extreme.
    fn interval_ends<'py>(
        &self,
        py: Python<'py>,
        x: Input,
        half_widths: Input,
    ) -> PyResult<(Output<'py>, Output<'py>)> {
        let (x, half_widths) = (x.read(py)?, half_widths.read(py)?);
        let (mut most_extreme, mut least_extreme) =
            (Output::zeros(py, x.len())?, Output::zeros(py, x.len())?);
        let ends = most_extreme.write().iter_mut().zip(least_extreme.write());
        for ((&x, &half_width), (most, least)) in x.iter().zip(half_widths).zip(ends) {
            [*most, *least] = self.0.alternative().extremes_around(x, half_width);
        }
        Ok((most_extreme, least_extreme))
    }
}

/// The standard normal cdf. With `portable`, it uses the kernel for processors without a fused
/// multiply-add.
#[pyfunction]
#[pyo3(signature = (z, portable=false))]
pub fn normal_cdf(py: Python<'_>, z: Input, portable: bool) -> PyResult<Output<'_>> {
    let kernel = if portable { normal::portable_cdf_in_place } else { normal::cdf_in_place };
    let mut cdf = Output::zeros(py, z.read(py)?.len())?;
    cdf.write().copy_from_slice(z.read(py)?);
    kernel(cdf.write());
    Ok(cdf)
}
