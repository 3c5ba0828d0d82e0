//! Pivots within the working set: dual steps mend violated constraints, primal steps climb.

use super::basis::Basis;
use super::certificate::is_tight;
use crate::programs::constraints::dot;
use crate::support::{Result, Runtime, tolerance};

/// After this many pivots, and a few for each active row, choices are disturbed to end a cycle.
const PATIENCE: usize = 30;

/// With more entries than this, one pivot is slow enough to look for a stop request.
const LARGE_BASIS: usize = 1 << 16;

/// Where pivoting ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Status {
    /// The vertex meets the working set, over which the optimum is at most `bound`.
    Feasible { bound: f64 },
    /// The working set seems infeasible, or rounding has blocked the way.
    Stuck,
}

pub(super) struct Simplex<'a> {
    basis: &'a mut Basis,
    objective: &'a [f64],
    runtime: Runtime<'a>,
    pub pivots: usize,
}

impl<'a> Simplex<'a> {
    pub fn new(basis: &'a mut Basis, objective: &'a [f64], runtime: Runtime<'a>) -> Self {
        Self { basis, objective, runtime, pivots: 0 }
    }

    pub fn optimize(&mut self) -> Result<Status> {
        let mut least_bound = f64::INFINITY;
        loop {
            if !self.mend_violations()? {
                return Ok(Status::Stuck);
            }
            let multipliers = self.basis.express(self.objective);
            least_bound = least_bound.min(self.basis.upper_bound(self.objective, &multipliers));
            let attained = dot(self.objective, self.basis.weights());
            let feasible = Status::Feasible { bound: least_bound };
            if is_tight(attained, least_bound, tolerance::TARGET_GAP) {
                return Ok(feasible);
            }
            let Some(released) = self.choose_release(&multipliers) else { return Ok(feasible) };
            let edge = self.basis.edge(released);
            let limits = (self.basis.inactive())
                .map(|index| (index, self.basis.slack(index), self.basis.rate(index, &edge)));
            let blocking = ratio_test(limits, tolerance::RATIO_TEST);
            if !blocking.map_or(Ok(false), |entering| self.pivot(released, entering))? {
                return Ok(Status::Stuck);
            }
        }
    }

    /// The dual simplex, on the nearest objective for which the vertex is optimal.
    fn mend_violations(&mut self) -> Result<bool> {
        let mut multipliers = Vec::new();
        let mut scale = 0.0;
        while let Some(entering) = self.worst_violation() {
            if multipliers.is_empty() {
                multipliers = self.basis.express(self.objective);
                multipliers.iter_mut().for_each(|multiplier| *multiplier = multiplier.max(0.0));
                scale = multipliers.iter().copied().fold(f64::MIN_POSITIVE.sqrt(), f64::max);
            }
            if self.is_slow() && self.pivots.is_multiple_of(PATIENCE) {
                for (index, multiplier) in multipliers.iter_mut().enumerate() {
                    *multiplier += tolerance::DISTURBANCE * scale * self.noise(index);
                }
            }
            let rates = self.basis.express(&self.basis.normal(entering));
            let negligible = tolerance::NEGLIGIBLE_RATE
                * rates.iter().fold(0.0, |most, rate| rate.abs().max(most));
            let limits = (0..rates.len())
                .filter(|&index| rates[index] > negligible)
                .map(|index| (index, multipliers[index], rates[index]));
            let Some(released) = ratio_test(limits, tolerance::RATIO_TEST * scale) else {
                return Ok(false);
            };
            let step = multipliers[released] / rates[released];
            for (multiplier, rate) in multipliers.iter_mut().zip(&rates) {
                *multiplier = (*multiplier - step * rate).max(0.0);
            }
            multipliers[entering] = step;
            if !self.pivot(released, entering)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn worst_violation(&self) -> Option<usize> {
        let slacks = self.basis.inactive().map(|index| (self.basis.slack(index), index));
        let violated = slacks.filter(|(slack, _)| *slack < -tolerance::WORKING_SET);
        violated.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
    }

    /// The active constraint that holds the objective back most, or any that does if we are slow.
    fn choose_release(&self, multipliers: &[f64]) -> Option<usize> {
        let least = multipliers.iter().copied().fold(0.0, f64::min);
        let holding = (0..multipliers.len())
            .filter(|&index| multipliers[index] < tolerance::WORTH_RELEASING * least);
        let merit = |index| if self.is_slow() { self.noise(index) } else { -multipliers[index] };
        holding.max_by(|&a, &b| merit(a).total_cmp(&merit(b)))
    }

    /// Returns false if the pivot fails, or is one too many.
    fn pivot(&mut self, released: usize, entering: usize) -> Result<bool> {
        self.pivots += 1;
        if self.pivots.is_multiple_of(8) || self.basis.matrix().len() > LARGE_BASIS {
            self.runtime.check()?;
        }
        self.basis.make_room()?;
        Ok(self.pivots < 30 * self.patience() && self.basis.exchange(released, entering))
    }

    fn patience(&self) -> usize {
        PATIENCE + 3 * self.basis.weights().len()
    }

    fn is_slow(&self) -> bool {
        self.pivots > self.patience()
    }

    /// A number in [0, 1) that looks random, yet is the same in every run.
    fn noise(&self, index: usize) -> f64 {
        let seed = ((self.pivots as u64) << 32 | index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let mixed = (seed ^ seed >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        (mixed >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// Harris's ratio test over (index, slack, rate): of the slacks that run out first, give or take
/// `overshoot`, the one with the largest rate, since that is the pivot.
fn ratio_test(limits: impl Iterator<Item = (usize, f64, f64)>, overshoot: f64) -> Option<usize> {
    let closing: Vec<_> = limits.filter(|&(_, _, rate)| rate > 0.0).collect();
    let ratio = |slack: f64, rate: f64| (slack.max(0.0) + overshoot) / rate;
    let reach = closing.iter().map(|&(_, slack, rate)| ratio(slack, rate)).reduce(f64::min)?;
    let first = closing.into_iter().filter(|&(_, slack, rate)| slack / rate <= reach);
    first.max_by(|a, b| a.2.total_cmp(&b.2)).map(|(index, _, _)| index)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::programs::constraints::{Constraint, SumRange};

    fn optimize(least: f64, rows: &[[f64; 2]]) -> (Status, Basis) {
        let mut basis = Basis::new(2, SumRange { least, most: 1.0 });
        rows.iter()
            .for_each(|row| basis.add_row(Constraint { coefficients: row.to_vec(), point: None }));
        let status = Simplex::new(&mut basis, &[1.0, 0.1], Runtime::default()).optimize().unwrap();
        (status, basis)
    }

    #[test]
    fn a_floor_on_the_sum_moves_the_optimum() {
        // With 4x + y <= 1 the best is x = 1/4, but x + y >= 1/2 forces (1/6, 1/3).
        for (least, optimum) in [(0.0, 0.25), (0.5, 0.2), (1.0, 0.1)] {
            let (status, basis) = optimize(least, &[[4.0, 1.0]]);
            assert!(
                matches!(status, Status::Feasible { bound } if (bound - optimum).abs() < 1e-12)
            );
            assert!((dot(&[1.0, 0.1], basis.weights()) - optimum).abs() < 1e-15);
        }
    }

    #[test]
    fn a_floor_out_of_reach_is_stuck() {
        assert_eq!(optimize(0.6, &[[4.0, 2.0]]).0, Status::Stuck);
    }
}
