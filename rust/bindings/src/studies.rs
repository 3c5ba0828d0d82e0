//! Units with a cell for each of several studies.

use cpfdr_core::{Batch, Directions, Effects, Studies, UnitPvalues};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::effects::Estimates;
use crate::findings::Findings;
use crate::{AdaptationSpec, Families, Input, Output, unknown};

type Places<'py> = PyReadonlyArray1<'py, usize>;

/// Python's `Claims`.
#[derive(FromPyObject)]
pub struct Claims<'py> {
    p: Input<'py>,
    directions: String,
    offsets: Places<'py>,
    at_least: usize,
    are_independent: bool,
    estimates: Option<Estimates<'py>>,
}

impl Claims<'_> {
    fn studies<'a>(&'a self, effects: Option<&'a Effects<'a>>) -> PyResult<Studies<'a>> {
        let directions = match self.directions.as_str() {
            "any" => Directions::Any,
            "down" => Directions::Down,
            "up" => Directions::Up,
            "both" => Directions::Both,
            other => return Err(unknown("directions", other)),
        };
        let (p, offsets) = (self.p.as_slice()?, self.offsets.as_slice()?);
        Studies::new((p, directions), offsets, self.at_least, self.are_independent)
            .and_then(|studies| effects.map_or(Ok(studies), |own| studies.made_from(own)))
            .map_err(to_python)
    }
}

/// `units` has the unit behind each value of `families`. Without `how`, both outputs are the worst case.
#[pyfunction]
pub fn studies_assess(
    py: Python,
    claims: Claims,
    families: Families,
    units: Places,
    how: Option<AdaptationSpec>,
    mut adaptive: Output,
    mut worst_case: Output,
) -> PyResult<Findings> {
    let effects = claims.estimates.as_ref().map(Estimates::effects).transpose()?;
    let (studies, units) = (claims.studies(effects.as_ref())?, units.as_slice()?);
    let batch = Batch::new(families.offsets.as_slice()?, units.len()).map_err(to_python)?;
    let how = how.as_ref().map(AdaptationSpec::build).transpose()?;
    let outputs = [adaptive.as_slice_mut()?, worst_case.as_slice_mut()?];
    let families = detached(py, families.workers, |runtime| {
        batch.map(outputs, runtime, |range, [adaptive, worst_case], runtime| {
            studies.assess(&units[range], how, UnitPvalues { adaptive, worst_case }, runtime)
        })
    })?;
    Ok(families.into())
}

/// Family i has the discoveries `offsets[i]..offsets[i + 1]`.
#[pyfunction]
pub fn studies_support(
    py: Python,
    claims: Claims,
    discoveries: Places,
    offsets: Places,
    mut directions: PyReadwriteArray1<i8>,
    mut is_supporting: PyReadwriteArray1<bool>,
) -> PyResult<()> {
    let (studies, discoveries) = (claims.studies(None)?, discoveries.as_slice()?);
    let batch = Batch::new(offsets.as_slice()?, discoveries.len()).map_err(to_python)?;
    let (directions, is_supporting) = (directions.as_slice_mut()?, is_supporting.as_slice_mut()?);
    detached(py, 1, |_| studies.support(discoveries, batch, directions, is_supporting))
}
