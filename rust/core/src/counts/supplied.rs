//! Laws that the caller supplies, one for each row.

use std::ops::Range;

use super::tails::{self, Inside, Laws, RowTails};
use crate::family::{Adaptation, Assessment, Family, Method, NullKind};
use crate::nulls::Nulls;
use crate::programs::AdaptiveDesign;
use crate::support::error::{require_len, require_probabilities};
use crate::support::{Result, Runtime, Tail, memory};
use crate::window::{NEGLIGIBLE_MASS, Reaches};

/// An atom that is less than this share of its tail belongs to a law that is nearly continuous.
const FINE_ATOM: f64 = 0.02;
/// The points beyond an observation are asked for in these runs. The tail that is left after the
/// last is taken to be continuous, which is safe.
const RUNS: [Range<usize>; 6] = [1..9, 9..17, 17..33, 33..65, 65..129, 129..257];
/// A tail is used up once its masses leave no more than this share, which rounding explains.
const UNEXPLAINED: f64 = 1e-6;

/// For each of some rows, the masses of its law at so many steps beyond its observation, in a tail.
pub type Masses<'a> = &'a (dyn Fn(&[usize], Tail, Range<usize>) -> Result<Vec<f64>> + Sync);

/// Turns one family's worst-case p-values `p` into adaptive ones, unless `how` is `None`. Its laws
/// are on the whole numbers, and `masses` is called on this thread alone.
pub fn assess_discrete(
    tails: &[RowTails],
    masses: Masses,
    how: Option<Adaptation>,
    p: &mut [f64],
    runtime: Runtime,
) -> Result<Assessment> {
    tails::assess(tails, &Supplied(masses), how, p, runtime.serial())
}

/// The same for continuous laws. Their p-values are uniform, and so are statistics with one null.
/// But those of rounded statistics `x` need not tie, so the ties are sought in `x`.
pub fn assess_continuous(
    x: &[f64],
    how: Option<Adaptation>,
    p: &mut [f64],
    runtime: Runtime,
) -> Result<Assessment> {
    require_len("p", p, x.len())?;
    let (uniform, u) = (Nulls::uniform()?, memory::collect(p.iter().copied(), "the p-values")?);
    let method = how.map_or(Method::Max, |_| Method::Adaptive(AdaptiveDesign::default()));
    let family = Family::new(&u, &uniform, runtime)?.with_nulls_known_as(NullKind::Ordered);
    let mut worst_case = memory::zeroed(u.len(), 1, "the p-values")?;
    family.made_from(x).assess(&method, how.unwrap_or_default(), [p, &mut worst_case])
}

struct Supplied<'a>(Masses<'a>);

impl Laws for Supplied<'_> {
    fn reach(&self, tail: Tail, claims: &[Inside], reaches: &mut Reaches) -> Result<()> {
        let mut open: Vec<(Inside, Vec<f64>)> = Vec::new();
        for &claim @ Inside { atom: [beyond, through], share, .. } in claims {
            if through - beyond < FINE_ATOM * through {
                reaches.add_gate(share, 0.0);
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
            let found = self.0(&rows, tail, steps.clone())?;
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
