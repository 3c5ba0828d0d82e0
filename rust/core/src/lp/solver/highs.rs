//! One linear program through HiGHS. Its answer is a proposal, which the caller certifies.

use good_lp::solvers::highs::highs;
use good_lp::solvers::{DualValues, SolutionStatus, SolutionWithDual};
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, variable};

use super::Proposal;
use crate::lp::constraints::SumRange;
use crate::support::tolerance;

/// HiGHS drops entries below 1e-9 and has absolute tolerances of 1e-10 at best. So every column,
/// row and the objective is scaled to a largest entry of this.
const MAGNITUDE: f64 = 1e3;
/// HiGHS gives up after this many pivots, so that a call always ends.
const MOST_ITERATIONS: i32 = 100_000;

/// Maximises over `rows`, given one after another. `None` unless HiGHS reports an optimum.
pub(super) fn maximize(objective: &[f64], rows: &[f64], sum: SumRange) -> Option<Proposal> {
    let width = objective.len();
    let scales: Vec<f64> = (0..width)
        .map(|column| rows.iter().skip(column).step_by(width).copied().fold(1.0, f64::max))
        .collect();
    let largest_gain = objective.iter().zip(&scales).map(|(o, scale)| o / scale);
    let gain_scale = largest_gain.fold(f64::MIN_POSITIVE.sqrt(), f64::max);

    let mut variables = ProblemVariables::new();
    let columns = variables.add_vector(variable().min(0.0), width);
    let expression = |entries: &[f64], divisor: f64| -> Expression {
        let term = |j: usize| columns[j] * (entries[j] / scales[j] / divisor * MAGNITUDE);
        (0..width).map(term).sum()
    };
    let mut model = (variables.maximise(expression(objective, gain_scale)).using(highs))
        .set_threads(1)
        .set_option("presolve", "off")
        .set_option("simplex_iteration_limit", MOST_ITERATIONS)
        .set_option("primal_feasibility_tolerance", tolerance::HIGHS)
        .set_option("dual_feasibility_tolerance", tolerance::HIGHS);
    let total = expression(&vec![1.0; width], 1.0);
    model.add_constraint(total.clone().leq(sum.most * MAGNITUDE));
    if sum.least > 0.0 {
        model.add_constraint(total.geq(sum.least * MAGNITUDE));
    }
    let constraints: Vec<_> = (rows.chunks_exact(width))
        .map(|row| model.add_constraint(expression(row, 1.0).leq(MAGNITUDE)))
        .collect();

    let mut solution = model.solve().ok()?;
    if !matches!(solution.status(), SolutionStatus::Optimal) {
        return None;
    }
    let weights = (0..width).map(|j| (j, solution.value(columns[j]) / scales[j])).collect();
    let duals = solution.compute_dual();
    let duals = constraints.into_iter().map(|row| duals.dual(row) * gain_scale).collect();
    Some(Proposal { weights, duals })
}
