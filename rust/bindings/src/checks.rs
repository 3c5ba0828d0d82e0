//! The core's checks of the data, for Python to call one step at a time.

use pyo3::prelude::*;

use crate::arrays::{BatchInput, Input};
use crate::call::detached;
use crate::enums::Finding;
use crate::picklable::picklable;

/// The indexes of the families that have at least `fewest` p-values, and seem to have been cut
/// down to the small ones.
#[pyfunction]
#[pyo3(signature = (p, fewest=cpfdr_core::LargePvalues::FEWEST_TO_JUDGE))]
pub fn selected_families(py: Python, p: BatchInput, fewest: usize) -> PyResult<Vec<usize>> {
    let (values, batch) = p.read(py)?;
    detached(py, 1, |_| {
        let families = batch.ranges().enumerate();
        let families =
            families.filter(|(_, rows)| cpfdr_core::look_selected(&values[rows.clone()], fewest));
        Ok(families.map(|(family, _)| family).collect())
    })
}

picklable!(LargePvalues(cpfdr_core::LargePvalues) {
    #[staticmethod]
    fn of(py: Python, p: Input) -> PyResult<Self> {
        Ok(Self(cpfdr_core::LargePvalues::of(p.read(py)?.iter().copied())))
    }

    fn merge(&self, other: &Self) -> Self {
        Self(self.0.merge(other.0))
    }

    fn are_present(&self) -> bool {
        self.0 == cpfdr_core::LargePvalues::Present
    }

    fn finding(&self) -> Finding {
        self.0.finding().into()
    }
});

picklable!(Screening(cpfdr_core::Screening) {
    fn merge(&self, other: &Self) -> Self {
        Self(self.0.clone().merge(other.0.clone()))
    }

    fn has_t_errors(&self) -> bool {
        self.0.traits().has_t_errors
    }

    fn suggests_selection(&self) -> bool {
        self.0.suggests_selection()
    }

    fn finding(&self, cut: Option<&Cut>, rows_removed: f64) -> Finding {
        self.0.finding(cut.map(|cut| (cut.0, rows_removed))).into()
    }
});

picklable!(Cut(cpfdr_core::Cut) {
    fn merge(&self, other: &Self) -> Self {
        Self(self.0.merge(other.0))
    }
});

picklable!(Probes(cpfdr_core::Probes) {
    #[staticmethod]
    fn of(py: Python, x: BatchInput) -> PyResult<Self> {
        let (values, _) = x.read(py)?;
        detached(py, x.workers(), |runtime| cpfdr_core::Probes::of(values, runtime)).map(Self)
    }

    fn merge(&self, other: &Self) -> Self {
        Self(self.0.clone().merge(&other.0))
    }

    fn extremes(&self) -> [f64; 2] {
        self.0.extremes()
    }

    fn samples(&self) -> Vec<f64> {
        self.0.samples()
    }

    fn common(&self) -> Vec<f64> {
        self.0.common()
    }
});
