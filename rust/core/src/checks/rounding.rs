//! Finds how a column was rounded.
//!
//! A rounded number stands for its *rounding interval*: all the numbers that round to it. A row's
//! worst-case p-value is then the greatest over its rounding intervals.

use serde::{Deserialize, Serialize};

use super::decimals::{Decimals, leading_exponent, shifted};
use super::distinct::{DistinctValues, MOST_DISTINCT};
use crate::support::error::{require, require_len};
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::sort::{from_ordered_bits, ordered_bits};
use crate::support::{Result, Runtime, vectorized};

/// Fewer numbers than this may be short by chance or by choice, and are taken as exact.
const FEWEST_ROWS: usize = 10;
/// No permutation test has a finer grid of p-values. A 0 beside smaller ones is an underflow.
const FINEST_GRID: f64 = 1e-12;
/// A gap counts as a whole number of steps if it is within this share of a step of being one.
const LATTICE_TOLERANCE: f64 = 1e-3;
/// A grid matters only if the least p-value is less than this many of its steps.
const MOST_STEPS: f64 = 20.0;
/// This many p-values of one step, and none of 0, show that the grid starts at one step. That is so
/// for the valid permutation p-value (b + 1)/(B + 1).
const ROWS_AT_A_FLOOR: usize = 5;
/// A p-value is common if the commonest one is at most this many times as frequent.
const RAREST_COMMON_VALUE: usize = 4;
/// Two values are neighbours on their grid if they are at most this many steps apart.
const WIDEST_FILLED_GAP: f64 = 2.5;
/// A grid explains the ties if at least this share of them are between neighbours.
const LEAST_FILLED_SHARE: f64 = 0.8;
/// A run of this many neighbours on a grid shows that standard errors are rounded. A design can have
/// such a run too, and then loses power. But if four were required, the rounding in a family of 20
/// would be missed often enough to double the FDR.
const SHORTEST_RUN: usize = 3;

/// What a column holds, which decides the evidence of rounding that counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum ColumnKind {
    /// Estimates or statistics, which are continuous. Any lattice, or many ties, shows rounding.
    Continuous,
    /// The standard errors of rounded estimates. They may truly have few values, so ties alone do
    /// not count. Short decimals do, and so does a run of neighbours on a grid.
    StandardErrors,
    /// The standard errors of exact estimates. Short decimals may then be exact too, so among many
    /// ties only a run of neighbours on a grid counts.
    StandardErrorsOfExact,
    /// P-values, which are taken as exact unless they lie on a grid that may start at 0.
    Pvalues,
}

/// How a column was rounded.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Rounding {
    /// To a step, or to significant digits, whichever is coarser at each value.
    Regular {
        /// The spacing of the lattice, or 0.
        step: f64,
        /// The number of significant digits, if those are ever coarser than the step.
        digits: Option<i32>,
    },
    /// To these increasing values, as when the logarithm was taken of a rounded column. On both
    /// sides of a value, its rounding interval extends half way to the further of its two
    /// neighbours.
    Irregular {
        /// The distinct values.
        points: Vec<f64>,
        /// Whether they are known to be multiples of their steps, as standard errors are. No step
        /// then exceeds its value, however far away a neighbour is.
        are_multiples: bool,
    },
    /// P-values on a grid that starts at 0, as b/B from B permutations. Each may be a whole step
    /// low.
    PvalueGrid {
        /// The least gap between two p-values.
        step: f64,
        /// Whether some p-value is 0. If none is, the grid would still have allowed one.
        has_zeros: bool,
    },
}

impl Rounding {
    /// The rounding of one family's column, or `None` if it is exact.
    pub fn find(values: &[f64], kind: ColumnKind, runtime: Runtime) -> Result<Option<Self>> {
        let (decimals, distinct) =
            (decimals_of(values, runtime)?, |most| DistinctValues::of(values, most));
        Ok(Self::of_column(values.len(), kind, decimals, distinct, || least_two(values)))
    }

    /// The closures find only what a column of this `kind` needs. `distinct` returns the distinct
    /// values, unless there are more than its argument.
    fn of_column(
        rows: usize,
        kind: ColumnKind,
        decimals: Option<Decimals>,
        distinct: impl FnOnce(usize) -> DistinctValues,
        least_two: impl FnOnce() -> [f64; 2],
    ) -> Option<Self> {
        match kind {
            _ if rows < FEWEST_ROWS => None,
            ColumnKind::Pvalues => Self::of_pvalues(least_two(), decimals, distinct),
            _ => Self::of_numbers(rows, kind, decimals, distinct),
        }
    }

    /// Writes how far each exact value may lie from the rounded one.
    pub fn half_widths(&self, values: &[f64], out: &mut [f64], runtime: Runtime) -> Result<()> {
        require_len("the output", out, values.len())?;
        require!(
            !matches!(self, Self::Irregular { .. }) || values.iter().all(|value| value.is_finite()),
            "some values are infinite, and the others have few distinct values, as when p-values \
             of 0 are turned into z-values. Give the numbers that they were computed from (for \
             p-values, with a uniform null), or pass rounding=\"none\" if they are exact"
        );
        runtime.map_pieces(out, ROWS_PER_TASK, |start, piece| {
            for (half_width, &value) in piece.iter_mut().zip(&values[start..]) {
                *half_width = if value.is_finite() { self.half_width(value) } else { 0.0 };
            }
            Ok(())
        })?;
        Ok(())
    }

    #[inline]
    fn half_width(&self, value: f64) -> f64 {
        match self {
            Self::Regular { step, digits: None } => step / 2.0,
            Self::Regular { step, digits: Some(digits) } => {
                let last_digit = |leading: i32| shifted(1.0, leading + 1 - digits);
                leading_exponent(value).map_or(0.0, last_digit).max(*step) / 2.0
            }
            Self::Irregular { points, are_multiples } => {
                let index = points.partition_point(|&point| point < value);
                let neighbours = [index.checked_sub(1), Some(index + 1)];
                let gaps = neighbours.map(|at| Some((points.get(at?)? - value).abs()));
                let step = gaps.into_iter().flatten().fold(0.0, f64::max);
                (if *are_multiples { step.min(value.abs()) } else { step }) / 2.0
            }
            Self::PvalueGrid { step, .. } => *step,
        }
    }

    /// Whether this rounding explains the ties among the distinct values with these `counts`.
    ///
    /// Where rounding makes ties, the neighbouring points of its grid are occupied too. If they are
    /// not, a coarser rounding is hidden by a few values with more digits, or by a later
    /// calculation.
    fn explains_ties_among(&self, counts: &[(f64, usize)]) -> bool {
        let (mut filled, mut all) = (0, 0);
        for (&(low, rows), &(high, more_rows)) in counts.iter().zip(&counts[1..]) {
            let (ties, step) =
                (rows.min(more_rows) - 1, self.half_width(low) + self.half_width(high));
            filled += if high - low <= WIDEST_FILLED_GAP * step { ties } else { 0 };
            all += ties;
        }
        filled as f64 >= LEAST_FILLED_SHARE * all as f64
    }

    /// The rounding of estimates, statistics or standard errors.
    fn of_numbers(
        rows: usize,
        kind: ColumnKind,
        decimals: Option<Decimals>,
        distinct: impl FnOnce(usize) -> DistinctValues,
    ) -> Option<Self> {
        let is_continuous = kind == ColumnKind::Continuous;
        let by_digits = decimals.filter(|decimals| !decimals.are_constant()).and_then(|decimals| {
            let step_of = |[unit, spacing]: [f64; 2]| if is_continuous { spacing } else { unit };
            let step = decimals.unit_and_spacing().map_or(0.0, step_of);
            let digits = decimals.digits_coarser_than(step);
            (step > 0.0 || digits.is_some()).then_some(Self::Regular { step, digits })
        });
        let most = MOST_DISTINCT.min(rows / 2);
        let distinct = distinct(most);
        let Some(counts) = distinct.counts().filter(|counts| (2..=most).contains(&counts.len()))
        else {
            return by_digits;
        };
        let points = &distinct.values()?;
        if !is_continuous && !has_a_run(points) {
            return by_digits.filter(|_| kind == ColumnKind::StandardErrors);
        }
        if by_digits.as_ref().is_some_and(|rounding| rounding.explains_ties_among(counts)) {
            return by_digits;
        }
        let is_filled =
            |&step: &f64| Self::Regular { step, digits: None }.explains_ties_among(counts);
        let Some(step) = step_of_lattice(points).filter(is_filled) else {
            return Some(Self::Irregular {
                points: points.to_vec(),
                are_multiples: !is_continuous,
            });
        };
        // The few largest standard errors can have a last digit that is coarser than the lattice.
        let digits =
            decimals.filter(|_| !is_continuous).and_then(|all| all.digits_coarser_than(step));
        Some(Self::Regular { step, digits })
    }

    fn of_pvalues(
        [least, least_positive]: [f64; 2],
        decimals: Option<Decimals>,
        distinct: impl FnOnce(usize) -> DistinctValues,
    ) -> Option<Self> {
        if least > 0.0 {
            let step = decimals?.step_from_zero().filter(|step| least < MOST_STEPS * step)?;
            let distinct = distinct(MOST_DISTINCT);
            let is_floor = |&(p, count): &(f64, usize)| p < 1.5 * step && count >= ROWS_AT_A_FLOOR;
            let has_floor = distinct.counts().and_then(<[_]>::first).is_some_and(is_floor);
            return (!has_floor).then_some(Self::PvalueGrid { step, has_zeros: false });
        }
        let distinct = distinct(MOST_DISTINCT);
        let step = distinct.counts().and_then(step_of_common_pvalues).or_else(|| {
            let points = distinct.values().unwrap_or_default();
            (FINEST_GRID..=1.0)
                .contains(&least_positive)
                .then(|| least_step(&points, least_positive))
        });
        step.map(|step| Self::PvalueGrid { step, has_zeros: true })
    }
}

/// The least gap between the increasing `points`, if every gap is a whole number of such steps.
fn step_of_lattice(points: &[f64]) -> Option<f64> {
    let step = gaps(points).fold(f64::INFINITY, f64::min);
    // If the step were as fine as a float's precision, every gap would be a whole number of steps.
    let is_coarse = step * MOST_DISTINCT as f64 >= points[points.len() - 1] - points[0];
    (is_coarse && gaps(points).all(|gap| is_whole(gap / step))).then_some(step)
}

/// Whether several of the increasing `points` in a row are consecutive multiples of one step.
fn has_a_run(points: &[f64]) -> bool {
    points.windows(SHORTEST_RUN).any(|run| {
        let step = run[1] - run[0];
        is_whole(run[0] / step)
            && gaps(run).all(|gap| (gap / step - 1.0).abs() <= LATTICE_TOLERANCE)
    })
}

fn is_whole(steps: f64) -> bool {
    (steps - steps.round()).abs() <= LATTICE_TOLERANCE
}

/// The step of the grid that most p-values lie on, if few positive p-values are less than that
/// step. Those few then came from a finer grid, and say nothing about the zeros. The first entry of
/// `counts` is that of the zeros.
fn step_of_common_pvalues(counts: &[(f64, usize)]) -> Option<f64> {
    let (&(_, zeros), positive) = counts.split_first()?;
    let most = positive.iter().filter(|(p, _)| *p < 1.0).map(|&(_, count)| count).max()?;
    let common = positive.iter().filter(|(_, count)| count * RAREST_COMMON_VALUE >= most);
    let common: Vec<f64> = common.map(|&(p, _)| p).collect();
    let step = least_step(&common, common[0]);
    let finer = positive.iter().take_while(|(p, _)| *p < step * (1.0 - LATTICE_TOLERANCE));
    (step >= FINEST_GRID && 2 * finer.map(|(_, count)| count).sum::<usize>() < zeros)
        .then_some(step)
}

/// The least gap between `points`, or `most` if that is less. Gaps that are only floating-point
/// error are ignored.
fn least_step(points: &[f64], most: f64) -> f64 {
    gaps(points).filter(|&gap| gap >= FINEST_GRID).fold(most, f64::min)
}

fn gaps(points: &[f64]) -> impl Iterator<Item = f64> {
    points.windows(2).map(|pair| pair[1] - pair[0])
}

/// The least value, and the least value that is not 0.
fn least_two(values: &[f64]) -> [f64; 2] {
    let least_above = |floor: f64| {
        // The least of some integers, unlike that of floats, can be found with vector instructions.
        let key = |&value: &f64| ordered_bits(if value > floor { value } else { f64::INFINITY });
        let least = vectorized(|| values.iter().map(key).min());
        least.map_or(f64::INFINITY, from_ordered_bits)
    };
    match least_above(f64::NEG_INFINITY) {
        0.0 => [0.0, least_above(0.0)],
        least => [least; 2],
    }
}

fn decimals_of(values: &[f64], runtime: Runtime) -> Result<Option<Decimals>> {
    // Exact data are recognised from their first values, and then no thread is started.
    let (first, rest) = values.split_at(values.len().min(ROWS_PER_TASK));
    let Some(of_first) = Decimals::of(first) else { return Ok(None) };
    let of_rest = runtime.map(rest.chunks(ROWS_PER_TASK), |piece| Ok(Decimals::of(piece)))?;
    Ok(of_rest.into_iter().try_fold(of_first, |all, piece| Some(all.merge(piece?))))
}

/// What [`Rounding::find`] needs to know of a column that is in many parts.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RoundingSurvey {
    rows: usize,
    decimals: Option<Decimals>,
    distinct: DistinctValues,
    least_two: [f64; 2],
}

impl RoundingSurvey {
    /// Surveys one part.
    pub fn of(values: &[f64], kind: ColumnKind, runtime: Runtime) -> Result<Self> {
        Ok(Self {
            rows: values.len(),
            decimals: decimals_of(values, runtime)?,
            distinct: DistinctValues::of(values, MOST_DISTINCT),
            least_two: least_two(if kind == ColumnKind::Pvalues { values } else { &[] }),
        })
    }

    /// The survey of both parts.
    pub fn merge(self, other: Self) -> Self {
        Self {
            rows: self.rows + other.rows,
            decimals: self.decimals.zip(other.decimals).map(|(first, second)| first.merge(second)),
            distinct: self.distinct.merge(other.distinct),
            least_two: [0, 1].map(|k| self.least_two[k].min(other.least_two[k])),
        }
    }

    /// The rounding of the whole column, or `None` if it is exact. The `kind` is asked for again,
    /// because that of standard errors depends on what the survey of their estimates found.
    pub fn rounding(self, kind: ColumnKind) -> Option<Rounding> {
        Rounding::of_column(self.rows, kind, self.decimals, |_| self.distinct, || self.least_two)
    }
}

/// The range of each row's worst-case p-value over its rounding intervals.
#[derive(Debug, Clone, Copy)]
pub struct PvalueRanges<'a> {
    /// The greatest p-values, which are the ones that are tested.
    pub greatest: &'a [f64],
    /// The least p-values, unless the data are exact.
    pub least: Option<&'a [f64]>,
}

impl<'a> PvalueRanges<'a> {
    /// The p-values of exact data.
    pub fn exact(pvalues: &'a [f64]) -> Self {
        Self { greatest: pvalues, least: None }
    }

    /// The ranges of some of the rows.
    pub(crate) fn within(self, rows: std::ops::Range<usize>) -> Self {
        Self { greatest: &self.greatest[rows.clone()], least: self.least.map(|least| &least[rows]) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wave(n: usize) -> impl Iterator<Item = f64> {
        (1..=n).map(|i| 3.0 * (i as f64).sin())
    }

    fn find(values: &[f64], kind: ColumnKind) -> Option<Rounding> {
        let whole = Rounding::find(values, kind, Runtime::default()).unwrap();
        let survey = |part| RoundingSurvey::of(part, kind, Runtime::default()).unwrap();
        let in_parts = values.rchunks(7).map(survey).reduce(RoundingSurvey::merge).unwrap();
        assert_eq!(in_parts.rounding(kind), whole);
        whole
    }

    fn step_of(values: impl Iterator<Item = f64>) -> Option<f64> {
        match find(&values.collect::<Vec<_>>(), ColumnKind::Continuous)? {
            Rounding::Regular { step, digits: None } => Some(step),
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn a_lattice_is_found_wherever_it_starts_and_in_either_precision() {
        let rounded = |step: f64| wave(300).map(move |x| (x / step).round() * step);
        assert_eq!(step_of(wave(300)), None);
        assert_eq!(step_of(wave(300).map(|x| f64::from(x as f32))), None);
        assert_eq!(step_of(wave(300).map(|x| 1e6 + x / 100.0)), None);
        assert_eq!(step_of(rounded(0.01)), Some(0.01));
        assert_eq!(step_of(rounded(0.01).map(|x| f64::from(x as f32))), Some(0.01));
        assert_eq!(step_of(rounded(0.01).chain([1234567.89, f64::INFINITY])), Some(0.01));
        assert_eq!(step_of(rounded(0.4).map(|x| x + 0.1)), Some(0.4));
        assert_eq!(step_of(rounded(0.1).map(|x| x + 1e6)), Some(0.1));
        assert!((step_of(rounded(0.4).map(|x| x * 2_f64.ln())).unwrap() - 0.277259).abs() < 1e-6);
        assert_eq!(step_of(rounded(0.01).take(9)), None);
        assert_eq!(step_of([0.5; 20].into_iter()), None);
    }

    #[test]
    fn standard_errors_are_rounded_if_they_fill_a_lattice_from_zero() {
        let step_beside = |kind, values: &[f64]| match find(&values.repeat(10), kind)? {
            Rounding::Regular { step, digits: None } => Some(step),
            other => panic!("{other:?}"),
        };
        let (rounded, exact) = (ColumnKind::StandardErrors, ColumnKind::StandardErrorsOfExact);
        let (filled, unit) = ([0.01, 0.02, 0.03, 0.04], 2_f64.ln());
        for kind in [rounded, exact] {
            assert_eq!(step_beside(kind, &filled), Some(0.01));
            let step = step_beside(kind, &filled.map(|se| se * unit)).unwrap();
            assert!((step / (0.01 * unit) - 1.0).abs() < 1e-12);
            assert_eq!(step_beside(kind, &filled.map(|se| se + unit)), None);
        }
        for by_design in [&filled[..2], &[0.01, 0.05, 0.25, 0.5, 0.9]] {
            assert_eq!(step_beside(exact, by_design), None);
            assert_eq!(step_beside(rounded, by_design), Some(0.01));
        }
        assert_eq!(find(&[0.01, 0.1, 1.0, 10.0].repeat(10), exact), None);
        assert_eq!(find(&[[1.0; 40].as_slice(), &[2.0, 7.0, 30.0]].concat(), exact), None);
    }

    #[test]
    fn significant_digits_give_intervals_that_grow_with_the_value() {
        let values: Vec<f64> = wave(300).map(|x| format!("{x:.2e}").parse().unwrap()).collect();
        let rounding = find(&values, ColumnKind::Continuous).unwrap();
        assert_eq!([2.5, -0.25, 0.1].map(|x| rounding.half_width(x)), [0.005, 0.0005, 0.0005]);
    }

    #[test]
    fn pvalues_are_on_a_grid_unless_zero_is_unattainable() {
        let grid = |from: u32| (from..=20).map(|b| f64::from(b) / 32.0).collect::<Vec<_>>();
        let step = 1.0 / 32.0;
        assert_eq!(
            find(&grid(0), ColumnKind::Pvalues),
            Some(Rounding::PvalueGrid { step, has_zeros: true })
        );
        let without_zeros = Rounding::PvalueGrid { step, has_zeros: false };
        assert_eq!(find(&grid(1), ColumnKind::Pvalues), Some(without_zeros));
        assert_eq!(find(&grid(1).repeat(5), ColumnKind::Pvalues), None);
        assert_eq!(find(&[grid(0), vec![1e-200]].concat(), ColumnKind::Pvalues), None);
    }

    #[test]
    fn a_few_finer_pvalues_do_not_hide_the_grid() {
        let grid = (0..=320).map(|b| f64::from(b % 32) / 32.0);
        let pvalues: Vec<f64> = grid.chain([1e-200, 1e-5, 0.5001]).collect();
        let step = 1.0 / 32.0;
        assert_eq!(
            find(&pvalues, ColumnKind::Pvalues),
            Some(Rounding::PvalueGrid { step, has_zeros: true })
        );
    }
}
