//! RowDistributions that the caller supplies, one for each row.

use std::ops::Range;

use super::tails::{self, Inside, RowDistributions, RowTails};
use crate::adaptive::{AttainableSums, NEGLIGIBLE_MASS};
use crate::lp::{AdaptiveDesign, Method};
use crate::models::statistics::Statistics;
use crate::nulls::Nulls;
use crate::plan::{AdaptiveOptions, Assessment, NullKind, Pvalues};
use crate::support::error::{require_len, require_probabilities};
use crate::support::{Result, Runtime, Tail, memory};

/// An atom that is less than this share of its tail belongs to a law that is nearly continuous.
const FINE_ATOM: f64 = 0.02;
/// The points beyond an observation are asked for in these runs. The tail that is left after the
/// last is taken to be continuous, which is safe.
const RUNS: [Range<usize>; 6] = [1..9, 9..17, 17..33, 33..65, 65..129, 129..257];
/// A tail is used up once its masses leave no more than this share, which rounding explains.
const UNEXPLAINED: f64 = 1e-6;

/// RowDistributions on the whole numbers, whose functions are called on the calling thread alone.
pub struct SuppliedDistributions<'a> {
    /// The observations.
    pub counts: &'a [f64],
    /// For each of some rows, the masses of its law at so many steps beyond its observation, in a
    /// tail.
    pub masses: &'a Masses<'a>,
    /// For each of some rows, the chance of at least one count that all of them reach.
    pub chances_of_reaching: &'a Chances<'a>,
}

type Masses<'a> = dyn Fn(&[usize], Tail, Range<usize>) -> Result<Vec<f64>> + Sync + 'a;
type Chances<'a> = dyn Fn(f64, &[usize]) -> Result<Vec<f64>> + Sync + 'a;

impl SuppliedDistributions<'_> {
    /// Tests one family: by the gated rule or, if `options` is `None`, at the worst case.
    pub fn test(
        &self,
        tails: &[RowTails],
        options: Option<AdaptiveOptions>,
        is_subset: bool,
        pvalues: Pvalues,
        runtime: Runtime,
    ) -> Result<Assessment> {
        tails::test(tails, self, (options, is_subset), pvalues, runtime.serial())
    }
}

/// The same for continuous laws. Their p-values are uniform, and so are statistics with one null.
/// But equal statistics `x` need not have equal p-values, so piles are sought in `x`.
pub fn test_continuous_rows(
    x: &[f64],
    least_pvalues: Option<&[f64]>,
    options: Option<AdaptiveOptions>,
    is_subset: bool,
    pvalues: Pvalues,
    runtime: Runtime,
) -> Result<Assessment> {
    pvalues.require_len(x.len())?;
    let u = memory::collect(pvalues.worst_case.iter().copied(), "the p-values")?;
    let method = options.map_or(Method::Max, |_| Method::Adaptive(AdaptiveDesign::default()));
    let uniform = Nulls::uniform()?;
    let mut statistics = Statistics::new(&u, &uniform).rounded(least_pvalues);
    (statistics.kind, statistics.raw) = (NullKind::Single, Some(x));
    statistics.is_subset = is_subset;
    statistics.test(&method, options.unwrap_or_default(), pvalues, runtime)
}

impl RowDistributions for SuppliedDistributions<'_> {
    fn counts(&self) -> &[f64] {
        self.counts
    }

    fn chances_of_reaching(&self, count: f64, rows: &[usize]) -> Result<Vec<f64>> {
        let chances = (self.chances_of_reaching)(count, rows)?;
        require_len("the tails", &chances, rows.len()).map(|()| chances)
    }

    fn add_attainable(
        &self,
        tail: Tail,
        claims: &[Inside],
        reaches: &mut AttainableSums,
    ) -> Result<()> {
        let mut open: Vec<(Inside, Vec<f64>)> = Vec::new();
        for &claim @ Inside { atom: [beyond, through], share, .. } in claims {
            if through - beyond < FINE_ATOM * through {
                reaches.add_continuous_from(share, 0.0);
            } else {
                open.push((claim, Vec::new()));
            }
        }
        let rest = |claim: &Inside, masses: &[f64]| claim.atom[0] - masses.iter().sum::<f64>();
        for steps in RUNS {
            if open.is_empty() {
                break;
            }
            let rows: Vec<usize> = open.iter().map(|(claim, _)| claim.row).collect();
            let found = (self.masses)(&rows, tail, steps.clone())?;
            require_len("the masses", &found, rows.len() * steps.len())?;
            require_probabilities("the masses", &found)?;
            for ((_, masses), more) in open.iter_mut().zip(found.chunks(steps.len())) {
                masses.extend(more);
            }
            open.retain(|(claim, masses)| {
                let is_used_up = masses.last().is_some_and(|&last| last < NEGLIGIBLE_MASS)
                    && rest(claim, masses) <= UNEXPLAINED * claim.atom[1];
                if is_used_up {
                    reaches.add_atoms(claim.share, masses, 0.0);
                }
                !is_used_up
            });
        }
        for (claim, masses) in &open {
            reaches.add_atoms(claim.share, masses, rest(claim, masses).max(NEGLIGIBLE_MASS));
        }
        Ok(())
    }
}
