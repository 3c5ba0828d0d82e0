//! The simplex method on the working set. Dual steps remove violations of the constraints, and
//! primal steps raise the objective.

use super::basis::Basis;
use super::certificate::is_tight;
use super::working::ByConstraint;
use crate::lp::constraints::dot;
use crate::support::{Result, Runtime, tolerance};

/// After this many pivots, and a few more for each active row, the method may be cycling, and its
/// choices are perturbed.
const PATIENCE: usize = 30;

/// The multipliers that break ties start at 1, and are capped at this value.
const LARGEST_TIE_BREAK: f64 = 1e3;

/// If the basis has more entries than this, every pivot is slow enough to look for a stop request.
const LARGE_BASIS: usize = 1 << 16;
/// The further pivots that are allowed for each active row. This and the next limit were tuned.
const PATIENCE_PER_ROW: usize = 3;
/// The method gives up after this many times the pivots at which it began to perturb its choices.
const GIVE_UP_FACTOR: usize = 30;
/// A small basis looks for a stop request once in this many pivots.
const POLL_PIVOTS: usize = 8;

/// Where pivoting ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Status {
    /// The vertex meets the working set, over which the optimum is at most `bound`.
    Feasible { bound: f64 },
    /// The working set seems to be infeasible, or rounding errors prevent further progress.
    Stuck,
}

/// Buffers that are reused from run to run. Only the contents of `tie_breaks` carry over.
#[derive(Default)]
pub(super) struct Scratch {
    /// The multipliers of a second objective, which breaks ties in the dual ratio test.
    ///
    /// Where many columns have the same tail probability, most multipliers are 0, and dual steps
    /// would wander over a vast optimal face. The second objective penalises each step away from
    /// the vertex at which the solve began.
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

/// A candidate in a ratio test: a constraint's index, its slack, and the rate at which a step uses
/// that slack up. In the dual ratio test, the slack is a multiplier.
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
    /// Whether a large basis may update its factors, which loses digits until it is factored
    /// afresh.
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
        let status = self.primal_simplex()?;
        if status == Status::Stuck && self.basis.refresh() {
            self.may_update = false;
            return self.primal_simplex();
        }
        Ok(status)
    }

    /// The primal simplex method. Before each of its steps, dual steps restore feasibility.
    fn primal_simplex(&mut self) -> Result<Status> {
        let mut least_bound = f64::INFINITY;
        loop {
            if !self.dual_simplex()? {
                return Ok(Status::Stuck);
            }
            self.basis.solve_duals(self.objective, &mut self.scratch.multipliers);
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
            self.basis.each_blocking(&edge, |index, slack, rate| {
                limits.push(Limit { index, slack, rate })
            });
            keep_first_to_block(limits, tolerance::RATIO_TEST);
            let Some(entering) = steepest(limits) else { return Ok(Status::Stuck) };
            tie_breaks.get_mut(entering.index).into_iter().for_each(|value| *value = 1.0);
            if self.may_update && self.basis.is_worth_updating() {
                self.basis.solve_rates(entering.index, rates);
            }
            if !self.pivot(released, entering.index)? {
                return Ok(Status::Stuck);
            }
        }
    }

    /// The optimality gap at which to stop. A pass over a segment divides its allowance among the
    /// active rows, and could not start from a vertex with a wider gap.
    fn target_gap(&self) -> f64 {
        let sharers = if self.may_cycle() { 1 } else { self.basis.weights().len().div_ceil(2) };
        tolerance::TARGET_GAP / sharers.max(1) as f64
    }

    /// The dual simplex method, on the nearest objective for which the vertex is optimal. Returns
    /// whether it ended at a vertex that meets the working set.
    fn dual_simplex(&mut self) -> Result<bool> {
        let mut scale = 0.0;
        while let Some(entering) = self.basis.worst_violation() {
            if scale == 0.0 {
                let multipliers = &mut self.scratch.multipliers;
                self.basis.solve_duals(self.objective, multipliers);
                multipliers.iter_mut().for_each(|multiplier| *multiplier = multiplier.max(0.0));
                scale = multipliers.iter().copied().fold(f64::MIN_POSITIVE.sqrt(), f64::max);
                self.scratch.tie_breaks.resize(multipliers.len(), 1.0);
            }
            if self.may_cycle() && self.pivots.is_multiple_of(PATIENCE) {
                for index in 0..self.scratch.multipliers.len() {
                    self.scratch.multipliers[index] +=
                        tolerance::DISTURBANCE * scale * self.noise(index);
                }
            }
            self.basis.solve_rates(entering, &mut self.scratch.rates);
            let Some(released) = self.dual_ratio_test(scale) else { return Ok(false) };
            let Scratch { multipliers, tie_breaks, rates, .. } = &mut *self.scratch;
            take_dual_step(multipliers, rates, [released, entering], |value| value.max(0.0));
            take_dual_step(tie_breaks, rates, [released, entering], |value| {
                value.abs().min(LARGEST_TIE_BREAK)
            });
            if !self.pivot(released, entering)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The active constraint to release. `scale` is the size of the largest multiplier.
    fn dual_ratio_test(&mut self, scale: f64) -> Option<usize> {
        let Scratch { multipliers, tie_breaks, rates, limits } = &mut *self.scratch;
        let negligible =
            tolerance::NEGLIGIBLE_RATE * rates.iter().fold(0.0, |most, rate| rate.abs().max(most));
        limits.clear();
        for (index, &rate) in rates.iter().enumerate().filter(|&(_, &rate)| rate > negligible) {
            limits.push(Limit { index, slack: multipliers[index], rate });
        }
        keep_first_to_block(limits, tolerance::RATIO_TEST * scale);
        let least_rate = tolerance::STABLE_PIVOT * steepest(limits)?.rate;
        limits.retain(|limit| limit.rate >= least_rate);
        limits.iter_mut().for_each(|limit| limit.slack = tie_breaks[limit.index]);
        keep_first_to_block(limits, tolerance::TIE_BREAK);
        Some(steepest(limits)?.index)
    }

    /// The active constraint with the most negative multiplier. If the method may be cycling, it is
    /// a pseudo-random one among those with a negative multiplier.
    fn choose_release(&self, multipliers: &[f64]) -> Option<usize> {
        let least = multipliers.iter().copied().fold(0.0, f64::min);
        let negative = (0..multipliers.len())
            .filter(|&index| multipliers[index] < tolerance::WORTH_RELEASING * least);
        let merit = |index| if self.may_cycle() { self.noise(index) } else { -multipliers[index] };
        negative.max_by(|&a, &b| merit(a).total_cmp(&merit(b)))
    }

    /// Makes a pivot. Returns false if it fails, or if there have been too many.
    fn pivot(&mut self, released: usize, entering: usize) -> Result<bool> {
        self.pivots += 1;
        if self.pivots.is_multiple_of(POLL_PIVOTS) || self.basis.matrix().len() > LARGE_BASIS {
            self.runtime.check()?;
        }
        self.basis.make_room()?;
        let updates = self.may_update && self.basis.is_worth_updating() && !self.may_cycle();
        let rates = updates.then_some(&self.scratch.rates[..]);
        Ok(self.pivots < GIVE_UP_FACTOR * self.patience()
            && self.basis.exchange(released, entering, rates))
    }

    fn patience(&self) -> usize {
        PATIENCE + PATIENCE_PER_ROW * self.basis.weights().len()
    }

    fn may_cycle(&self) -> bool {
        self.pivots > self.patience()
    }

    /// A number in [0, 1) that looks random, yet is the same in every run.
    fn noise(&self, index: usize) -> f64 {
        let seed = ((self.pivots as u64) << 32 | index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let mixed = (seed ^ seed >> 31).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        (mixed >> 11) as f64 / (1_u64 << 53) as f64
    }
}

/// The first pass of Harris's ratio test. It keeps the candidates whose slack runs out first, to
/// within `overshoot`.
fn keep_first_to_block(limits: &mut Vec<Limit>, overshoot: f64) {
    if limits.len() > 1 {
        let ratios = limits.iter().map(|limit| (limit.slack.max(0.0) + overshoot) / limit.rate);
        let max_step = ratios.fold(f64::INFINITY, f64::min);
        limits.retain(|limit| limit.slack / limit.rate <= max_step);
    }
}

/// The second pass of Harris's ratio test. It takes the largest rate, which is the most stable
/// pivot.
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
    fn an_infeasible_least_sum_is_stuck() {
        assert_eq!(optimize(0.6, &[[4.0, 2.0]]).0, Status::Stuck);
    }
}
