//! Units with a cell for each of several studies.

use std::collections::HashMap;

use cpfdr_core::{Batch, Directions, Effects, Studies, UnitPvalues};
use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::call::{detached, to_python};
use crate::checks::finding_named;
use crate::effects::Estimates;
use crate::findings::Findings;
use crate::{AdaptationSpec, Families, Input, Output, unknown};

type Places<'py> = PyReadonlyArray1<'py, usize>;

/// Python's `Claims`.
#[derive(FromPyObject)]
pub struct Claims<'py> {
    p: Input<'py>,
    least: Option<Input<'py>>,
    is_subset: bool,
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
        let least = self.least.as_ref().map(|least| least.as_slice()).transpose()?;
        Studies::new((p, directions), offsets, self.at_least, self.are_independent)
            .and_then(|studies| effects.map_or(Ok(studies), |own| studies.made_from(own)))
            .and_then(|studies| least.map_or(Ok(studies), |least| studies.rounded(least)))
            .map(|studies| studies.as_subset(self.is_subset))
            .map_err(to_python)
    }
}

/// `units` has the unit behind each value of `families`. Without `how`, both outputs are the
/// worst case. `findings` has those of the single studies, by the first row of their family.
#[pyfunction]
pub fn studies_assess(
    py: Python,
    claims: Claims,
    families: Families,
    units: Places,
    how: Option<AdaptationSpec>,
    findings: HashMap<usize, String>,
    outputs: (Output, Output),
) -> PyResult<Findings> {
    let (mut adaptive, mut worst_case) = outputs;
    let findings = findings.into_iter().map(|(start, name)| Ok((start, finding_named(&name)?)));
    let findings = findings.collect::<PyResult<HashMap<_, _>>>()?;
    let effects = claims.estimates.as_ref().map(Estimates::effects).transpose()?;
    let (studies, units) = (claims.studies(effects.as_ref())?, units.as_slice()?);
    let batch = Batch::new(families.offsets.as_slice()?, units.len()).map_err(to_python)?;
    let how = how.as_ref().map(AdaptationSpec::build).transpose()?;
    let outputs = [adaptive.as_slice_mut()?, worst_case.as_slice_mut()?];
    let families = detached(py, families.workers, |runtime| {
        batch.map(outputs, runtime, |range, [adaptive, worst_case], runtime| {
            let finding = findings.get(&range.start).filter(|_| !range.is_empty());
            let finding = finding.copied().unwrap_or_default();
            studies.assess(
                &units[range],
                finding,
                how,
                UnitPvalues { adaptive, worst_case },
                runtime,
            )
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
