//! Finds the ways in which the excess variance could grow with the size, and covers them all.

use super::NoisyRows;
use super::search::{Margin, Search, Trial};
use crate::support::Result;

/// A line is too flat if its misfit is above the first of these, and too steep if it is below the
/// second. Steep lines get more benefit of the doubt, because leaving one out wrongly would
/// understate the noise of the largest rows without limit.
const MISFIT_LIMITS: [f64; 2] = [1.0, -2.0];
/// The root is kept if its misfit is within the first of these. It is also kept if the best line's
/// bulge is above the second, since no line then covers the rows of middle size.
const GREATEST_MISFIT_OF_ROOT: f64 = 2.5;
const GREATEST_BULGE: f64 = 2.5;
/// Even data that show no excess cannot rule out a slope of this number / sqrt(the number of rows).
/// So beyond the sizes that the fit sees, the excess grows at least that fast.
const UNSEEN_SLOPE: f64 = 3.0;

/// A row's excess variance over that of a row of the reference size.
#[derive(Debug, Clone, Copy)]
pub(super) enum Shape {
    /// This share of the excess is in proportion to the size, and the rest is constant. With 0, all
    /// variances have one factor. With 1, all rows have one additional error.
    Line(f64),
    /// The excess is in proportion to the square root of the size.
    Root,
}

impl Shape {
    pub const CONSTANT: Self = Self::Line(0.0);

    /// `size` is relative to the reference size.
    pub fn at(self, size: f64) -> f64 {
        match self {
            Self::Line(share) => 1.0 - share + share * size,
            Self::Root => size.sqrt(),
        }
    }
}

/// The greatest excess variance that any shape which fits would give, as a function of relative
/// size.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Envelope {
    /// The intercept and the slope of the flattest line that fits, of the steepest, and of the line
    /// that covers the largest rows.
    lines: [[f64; 2]; 3],
    of_root: f64,
}

impl Envelope {
    pub fn constant(excess: f64) -> Self {
        Self { lines: [[excess, 0.0]; 3], of_root: 0.0 }
    }

    #[inline]
    pub fn at(&self, size: f64) -> f64 {
        let [flat, steep, of_largest] =
            self.lines.map(|[intercept, slope]| intercept + slope * size);
        flat.max(steep).max(of_largest).max(self.of_root * size.sqrt())
    }
}

/// A line's share of growth, and the trial at which its search stopped.
type FittedLine = (f64, Trial);

/// Returns the envelope, with the trial that fits best, or `None` if no width fits.
pub(super) fn cover(search: &Search<impl NoisyRows>) -> Result<Option<(Envelope, Trial)>> {
    let fit = |shape| search.least_width(shape, Margin::UsualPlus(0.0));
    let fit_line = |share| Result::Ok(fit(Shape::Line(share))?.map(|trial| (share, trial)));
    let mut lines: Vec<FittedLine> = fit_line(0.0)?.into_iter().collect();
    if search.sizes_differ() {
        lines.extend(fit_line(1.0)?);
    } else {
        // Every shape then has the same fit, but rows outside the sample may have other sizes.
        lines.extend(lines.first().map(|&(_, trial)| (1.0, trial)));
    }
    if lines.is_empty() {
        return Ok(None);
    }
    // The misfit falls as the share of growth rises. The lines that fit lie between two limits, and
    // one more line is fitted near each limit before it is interpolated.
    for limit in MISFIT_LIMITS {
        if let (index, Some(way)) = crossing(&lines, limit) {
            let share = between(lines[index - 1].0, lines[index].0, way);
            lines.splice(index..index, fit_line(share)?);
        }
    }
    let coefficients =
        |&(share, trial): &FittedLine| [(1.0 - share) * trial.excess, share * trial.excess];
    let line_at = |limit| match crossing(&lines, limit) {
        (index, None) => coefficients(&lines[index]),
        (index, Some(way)) => {
            let [before, after] = [index - 1, index].map(|index| coefficients(&lines[index]));
            [0, 1].map(|k| between(before[k], after[k], way))
        }
    };
    let root = if search.sizes_differ() { fit(Shape::Root)? } else { None };
    let trials = lines.iter().map(|&(_, trial)| trial);
    let bulges = best_of(trials.clone()).is_some_and(|best| best.bulge > GREATEST_BULGE);
    let root = root.filter(|trial| bulges || trial.misfit.abs() <= GREATEST_MISFIT_OF_ROOT);
    let [flat, steep] = MISFIT_LIMITS.map(line_at);
    let unseen_slope = UNSEEN_SLOPE / (search.len() as f64).sqrt();
    let envelope = Envelope {
        lines: [flat, steep, [-unseen_slope * search.relative_cap(), unseen_slope]],
        of_root: root.map_or(0.0, |trial| trial.excess),
    };
    Ok(best_of(trials.chain(root)).map(|best| (envelope, best)))
}

fn best_of(trials: impl Iterator<Item = Trial>) -> Option<Trial> {
    trials.min_by(|one, other| one.misfit.abs().total_cmp(&other.misfit.abs()))
}

/// The index of the first line whose misfit is at most `limit`, or else of the last line. If the
/// misfit crosses the limit just before that line, this also says how far along that step it does.
fn crossing(lines: &[FittedLine], limit: f64) -> (usize, Option<f64>) {
    match lines.iter().position(|(_, trial)| trial.misfit <= limit) {
        None => (lines.len() - 1, None),
        Some(0) => (0, None),
        Some(index) => {
            let [before, after] = [index - 1, index].map(|index| lines[index].1.misfit);
            (index, Some((before - limit) / (before - after)))
        }
    }
}

fn between(start: f64, end: f64, way: f64) -> f64 {
    start + way * (end - start)
}
