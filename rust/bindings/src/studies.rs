//! Partial conjunction tests of units that are measured in several studies.

use std::collections::HashMap;

use pyo3::prelude::*;

use crate::arrays::{Input, Output, read_optional};
use crate::call::{detached, to_python};
use crate::effects::Effects;
use crate::enums::{Directions, Finding};
use crate::testing::{AdaptiveOptions, Tested, test_each};

#[pyclass(frozen, module = "cpfdr_rs._core")]
pub struct Studies {
    p: Input,
    directions: Directions,
    offsets: Input<usize>,
    at_least: usize,
    are_independent: bool,
    effects: Option<Py<Effects>>,
    least_pvalues: Option<Input>,
}

/// The indexes of some units, family after family, and the offsets at which the families start.
type UnitsByFamily = (Input<usize>, Input<usize>);

impl Studies {
    fn read<'a>(&'a self, py: Python<'a>) -> PyResult<cpfdr_core::Studies<'a>> {
        let pvalues = (self.p.read(py)?, self.directions.into());
        let least = read_optional(&self.least_pvalues, py)?;
        cpfdr_core::Studies::new(
            pvalues,
            self.offsets.read(py)?,
            self.at_least,
            self.are_independent,
        )
        .and_then(|studies| least.map_or(Ok(studies), |least| studies.rounded(least)))
        .map_err(to_python)
    }
}

fn read_units<'a>(
    units: &'a UnitsByFamily,
    py: Python<'a>,
) -> PyResult<(&'a [usize], cpfdr_core::Batch<'a>)> {
    let indexes = units.0.read(py)?;
    Ok((indexes, cpfdr_core::Batch::new(units.1.read(py)?, indexes.len()).map_err(to_python)?))
}

#[pymethods]
impl Studies {
    #[new]
    fn new(
        p: Input,
        directions: Directions,
        offsets: Input<usize>,
        at_least: usize,
        are_independent: bool,
        effects: Option<Py<Effects>>,
        least_pvalues: Option<Input>,
    ) -> Self {
        Self { p, directions, offsets, at_least, are_independent, effects, least_pvalues }
    }

    /// `findings` has what the checks of the separate studies found, keyed by each family's offset.
    /// Every direction in the result is 0, because only discoveries get a direction, from
    /// `support`.
    fn test<'py>(
        &self,
        py: Python<'py>,
        units: UnitsByFamily,
        workers: usize,
        findings: HashMap<usize, Finding>,
        options: Option<&AdaptiveOptions>,
        is_subset: bool,
    ) -> PyResult<Tested<'py>> {
        let (mut studies, (units, batch)) =
            (self.read(py)?.as_subset(is_subset), read_units(&units, py)?);
        let effects = self.effects.as_ref().map(|effects| effects.get().read(py)).transpose()?;
        if let Some((effects, _)) = &effects {
            studies = studies.made_from(effects).map_err(to_python)?;
        }
        let outputs = (Output::zeros(py, units.len())?, Output::zeros(py, units.len())?);
        test_each(py, (batch, workers), options, outputs, |rows, options, pvalues, runtime| {
            let finding = findings.get(&rows.start).filter(|_| !rows.is_empty());
            let finding = finding.copied().unwrap_or(Finding::Nothing).into();
            studies.test(&units[rows], finding, options, pvalues, runtime)
        })
    }

    /// Returns the direction of each discovery, and for each cell whether it supports a discovery.
    fn support<'py>(
        &self,
        py: Python<'py>,
        discoveries: UnitsByFamily,
    ) -> PyResult<(Output<'py, i8>, Output<'py, bool>)> {
        let (studies, (discoveries, batch)) = (self.read(py)?, read_units(&discoveries, py)?);
        let cells = self.offsets.read(py)?.last().copied().unwrap_or(0);
        let (mut directions, mut is_supporting) =
            (Output::zeros(py, discoveries.len())?, Output::zeros(py, cells)?);
        let outputs = (directions.write(), is_supporting.write());
        detached(py, 1, |_| studies.support(discoveries, batch, outputs.0, outputs.1))?;
        Ok((directions, is_supporting))
    }
}
