//! Pivots within the working set: dual steps mend violated constraints, primal steps climb.

use super::basis::Basis;
use super::certificate::is_tight;
use super::working::ByConstraint;
use crate::lp::constraints::dot;
use crate::support::{Result, Runtime, tolerance};

/// After this many pivots, and a few for each active row, choices are disturbed to end a cycle.
const PATIENCE: usize = 30;

/// Tie-breaks start at 1, and mean nothing beyond this.
const LARGEST_TIE_BREAK: f64 = 1e3;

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

/// What the simplex keeps between its runs. Only the first field means anything then.
#[derive(Default)]
pub(super) struct Scratch {
    /// The multipliers of a second objective, which settles ties in the dual ratio test.
    ///
    /// Where many columns have one level, most multipliers are 0, and dual steps would wander over
    /// a vast optimal face. This objective charges for each step away from where the solve began.
    tie_breaks: ByConstraint,
    multipliers: ByConstraint,
    rates: ByConstraint,
    limits: Vec<Limit>,
}

impl Scratch {
    pub fn begin_solve(&mut self) {
        self.tie_breaks.clear();
    }
}

/// A slack that a step uses up.
#[derive(Clone, Copy)]
struct Limit {
    index: usize,
    slack: f64,
    rate: f64,
}

pub(super) struct Simplex<'a> {
    basis: &'a mut Basis,
    scratch: &'a mut Scratch,
    objective: &'a [f64],
    runtime: Runtime<'a>,
    /// Whether a large basis may have its factors updated, which loses digits until it is
    /// refreshed.
    pub may_update: bool,
    pub pivots: usize,
}

impl<'a> Simplex<'a> {
    pub fn new(
        basis: &'a mut Basis,
        scratch: &'a mut Scratch,
        objective: &'a [f64],
        runtime: Runtime<'a>,
    ) -> Self {
        Self { basis, scratch, objective, runtime, may_update: false, pivots: 0 }
    }

    pub fn optimize(&mut self) -> Result<Status> {
        let status = self.climb()?;
        if status == Status::Stuck && self.basis.refresh() {
            self.may_update = false;
            return self.climb();
        }
        Ok(status)
    }

    fn climb(&mut self) -> Result<Status> {
        let mut least_bound = f64::INFINITY;
        loop {
            if !self.mend_violations()? {
                return Ok(Status::Stuck);
            }
            self.basis.express(self.objective, &mut self.scratch.multipliers);
            let multipliers = &self.scratch.multipliers;
            least_bound = least_bound.min(self.basis.upper_bound(self.objective, multipliers));
            let attained = dot(self.objective, self.basis.weights());
            let feasible = Status::Feasible { bound: least_bound };
            if is_tight(attained, least_bound, self.target_gap()) {
                return Ok(feasible);
            }
            let Some(released) = self.choose_release(multipliers) else { return Ok(feasible) };
            let Scratch { limits, tie_breaks, rates, .. } = &mut *self.scratch;
            limits.clear();
            let edge = self.basis.edge(released);
            self.basis
                .closing(&edge, |index, slack, rate| limits.push(Limit { index, slack, rate }));
            keep_first_to_close(limits, tolerance::RATIO_TEST);
            let Some(entering) = steepest(limits) else { return Ok(Status::Stuck) };
            tie_breaks.get_mut(entering.index).into_iter().for_each(|own| *own = 1.0);
            if self.may_update && self.basis.is_worth_updating() {
                self.basis.express_constraint(entering.index, rates);
            }
            if !self.pivot(released, entering.index)? {
                return Ok(Status::Stuck);
            }
        }
    }

    /// A stride shares its gap out among the active rows, and could not start from a wider one.
    fn target_gap(&self) -> f64 {
        let sharers = if self.is_slow() { 1 } else { self.basis.weights().len().div_ceil(2) };
        tolerance::TARGET_GAP / sharers.max(1) as f64
    }

    /// The dual simplex, on the nearest objective for which the vertex is optimal.
    fn mend_violations(&mut self) -> Result<bool> {
        let mut scale = 0.0;
        while let Some(entering) = self.basis.worst_violation() {
            if scale == 0.0 {
                let multipliers = &mut self.scratch.multipliers;
                self.basis.express(self.objective, multipliers);
                multipliers.iter_mut().for_each(|multiplier| *multiplier = multiplier.max(0.0));
                scale = multipliers.iter().copied().fold(f64::MIN_POSITIVE.sqrt(), f64::max);
                self.scratch.tie_breaks.resize(multipliers.len(), 1.0);
            }
            if self.is_slow() && self.pivots.is_multiple_of(PATIENCE) {
                for index in 0..self.scratch.multipliers.len() {
                    self.scratch.multipliers[index] +=
                        tolerance::DISTURBANCE * scale * self.noise(index);
                }
            }
            self.basis.express_constraint(entering, &mut self.scratch.rates);
            let Some(released) = self.dual_ratio_test(scale) else { return Ok(false) };
            let Scratch { multipliers, tie_breaks, rates, .. } = &mut *self.scratch;
            take_dual_step(multipliers, rates, [released, entering], |own| own.max(0.0));
            take_dual_step(tie_breaks, rates, [released, entering], |own| {
                own.abs().min(LARGEST_TIE_BREAK)
            });
            if !self.pivot(released, entering)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The constraint to release. `scale` is that of the multipliers.
    fn dual_ratio_test(&mut self, scale: f64) -> Option<usize> {
        let Scratch { multipliers, tie_breaks, rates, limits } = &mut *self.scratch;
        let negligible =
            tolerance::NEGLIGIBLE_RATE * rates.iter().fold(0.0, |most, rate| rate.abs().max(most));
        limits.clear();
        for (index, &rate) in rates.iter().enumerate().filter(|&(_, &rate)| rate > negligible) {
            limits.push(Limit { index, slack: multipliers[index], rate });
        }
        keep_first_to_close(limits, tolerance::RATIO_TEST * scale);
        let least_rate = tolerance::STABLE_PIVOT * steepest(limits)?.rate;
        limits.retain(|limit| limit.rate >= least_rate);
        limits.iter_mut().for_each(|limit| limit.slack = tie_breaks[limit.index]);
        keep_first_to_close(limits, tolerance::TIE_BREAK);
        Some(steepest(limits)?.index)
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
        let updates = self.may_update && self.basis.is_worth_updating() && !self.is_slow();
        let rates = updates.then_some(&self.scratch.rates[..]);
        Ok(self.pivots < 30 * self.patience() && self.basis.exchange(released, entering, rates))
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

/// The first half of Harris's ratio test: keeps the slacks that run out first, give or take
/// `overshoot`.
fn keep_first_to_close(limits: &mut Vec<Limit>, overshoot: f64) {
    if limits.len() > 1 {
        let ratios = limits.iter().map(|limit| (limit.slack.max(0.0) + overshoot) / limit.rate);
        let reach = ratios.fold(f64::INFINITY, f64::min);
        limits.retain(|limit| limit.slack / limit.rate <= reach);
    }
}

/// The second half: the one with the largest rate, since that is the pivot.
fn steepest(limits: &[Limit]) -> Option<Limit> {
    limits.iter().copied().max_by(|a, b| a.rate.total_cmp(&b.rate))
}

/// Moves the multiplier of the released constraint to the entering one, which has these `rates`.
fn take_dual_step(
    multipliers: &mut [f64],
    rates: &[f64],
    [released, entering]: [usize; 2],
    into_range: impl Fn(f64) -> f64,
) {
    let step = multipliers[released] / rates[released];
    for (multiplier, rate) in multipliers.iter_mut().zip(rates) {
        *multiplier = into_range(*multiplier - step * rate);
    }
    multipliers[entering] = into_range(step);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lp::constraints::{Constraint, SumRange};

    fn optimize(least: f64, rows: &[[f64; 2]]) -> (Status, Basis) {
        let mut basis = Basis::new(2, SumRange { least, most: 1.0 });
        rows.iter().for_each(|row| {
            basis.add_row(Constraint { coefficients: row[..].into(), point: None })
        });
        let status =
            Simplex::new(&mut basis, &mut Scratch::default(), &[1.0, 0.1], Runtime::default())
                .optimize()
                .unwrap();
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
