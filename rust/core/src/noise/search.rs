//! Widens the null, step by step, until the rows in its central range are clearly narrower than it.

use super::central_range::CentralRange;
use super::shapes::Shape;
use super::{NoiseModel, NoisyRows, sample};
use crate::support::{Result, Runtime};

/// The search may stop only once the range holds this share of the rows, by weight.
const LEAST_SHARE_INSIDE: f64 = 0.4;
/// It then stops if the score is below 0 by a margin of this many standard errors, plus
/// `MARGIN_OF_FEW` over the square root of the number of informative rows.
const LEAST_MARGIN: f64 = 0.5;
const MARGIN_OF_FEW: f64 = 7.0;
/// It runs over the logarithm of the variance factor, in steps within these limits, up to `WIDEST`.
const STEPS: [f64; 2] = [0.5, 3.0];
const WIDEST: f64 = 25.0;
/// The last step is then narrowed this many times, by the method of false position. Each new point
/// keeps at least `LEAST_NARROWING` of the step on either side.
const NARROWINGS: usize = 2;
const LEAST_NARROWING: f64 = 0.1;
/// At each width the shift is moved at most this many times, until a move is within
/// `NEGLIGIBLE_MOVE` standard deviations of a typical row.
const MOST_MOVES: usize = 8;
const NEGLIGIBLE_MOVE: f64 = 0.1;
/// Rows are left out of the fit at sizes where more than this share of the counts are 0, or equal
/// to their trials. Clumps of events among many zeros look like false nulls among true ones, and
/// leave the bulk narrow.
const MOST_AT_BOUNDARY: f64 = 0.25;
/// Widths are stated at the first of these quantiles of the sizes. No row weighs more than one at
/// the second, so that a few giants cannot decide the fit.
const REFERENCE_QUANTILE: f64 = 0.75;
const CAP_QUANTILE: f64 = 0.95;

#[derive(Debug, Clone, Copy)]
struct SampledRow {
    row: usize,
    size: f64,
    /// The mean of z^2 in the range, if the trial null is right.
    mean_square: f64,
    /// The row's rank by size, from -1/2 to 1/2.
    rank: f64,
}

/// What the rows show at one width.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trial {
    /// The excess variance at the reference size.
    pub excess: f64,
    pub shift: f64,
    pub shift_variance: f64,
    /// The share of the rows in the range, over the share of true nulls that would be there.
    pub null_share: f64,
    /// By how many standard errors the large rows are wider than the small ones, beside the null.
    pub misfit: f64,
    /// The same, for the rows of middle size against those at both extremes.
    pub bulge: f64,
    /// The share of the rows in the range, by weight.
    share_inside: f64,
    /// How much wider the rows in the range are than the null, in standard errors.
    score: f64,
    /// As many rows with normal errors would tell as much about the width.
    informative_rows: f64,
}

/// How many standard errors the score must lie below 0.
#[derive(Debug, Clone, Copy)]
pub(super) enum Margin {
    None,
    /// The usual margin, and this much more.
    UsualPlus(f64),
}

impl Trial {
    /// By how much this trial falls short of ending the search. It is at most 0 if it does end it.
    fn shortfall(&self, margin: Margin) -> f64 {
        let shortfall = self.score
            + match margin {
                Margin::None => 0.0,
                Margin::UsualPlus(more) => {
                    LEAST_MARGIN + more + MARGIN_OF_FEW / self.informative_rows.sqrt()
                }
            };
        let can_stop = self.share_inside >= LEAST_SHARE_INSIDE && self.informative_rows >= 1.0;
        if can_stop { shortfall } else { self.score.max(0.0) + 1.0 }
    }
}

/// The sums over the rows that make a [`Trial`]. A row's *surplus* is its z^2 less the expected
/// one, or 0 outside the range. The pairs hold a sum and a sum of squares.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    inside: f64,
    weight: f64,
    weight_inside: f64,
    squared_surplus: f64,
    weighted_surplus: [f64; 2],
    ranked_surplus: [f64; 2],
    middle_surplus: [f64; 2],
    pull_on_shift: f64,
    information_on_shift: f64,
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        let pair = |one: [f64; 2], other: [f64; 2]| [one[0] + other[0], one[1] + other[1]];
        Self {
            inside: self.inside + other.inside,
            weight: self.weight + other.weight,
            weight_inside: self.weight_inside + other.weight_inside,
            squared_surplus: self.squared_surplus + other.squared_surplus,
            weighted_surplus: pair(self.weighted_surplus, other.weighted_surplus),
            ranked_surplus: pair(self.ranked_surplus, other.ranked_surplus),
            middle_surplus: pair(self.middle_surplus, other.middle_surplus),
            pull_on_shift: self.pull_on_shift + other.pull_on_shift,
            information_on_shift: self.information_on_shift + other.information_on_shift,
        }
    }
}

/// Drops the smallest of these rows and sizes, up to the size at which few are at a boundary.
fn without_sparse_rows<'a>(rows: &impl NoisyRows, sized: &'a [(usize, f64)]) -> &'a [(usize, f64)] {
    let (mut dropped, mut surplus, mut best) = (0, 0.0, (0, 0.0));
    for equal in sized.chunk_by(|(_, one), (_, other)| one == other) {
        let at_boundary = equal.iter().filter(|&&(row, _)| rows.is_at_boundary(row)).count();
        dropped += equal.len();
        surplus += at_boundary as f64 - MOST_AT_BOUNDARY * equal.len() as f64;
        if surplus > best.1 {
            best = (dropped, surplus);
        }
    }
    &sized[best.0..]
}

/// A sample of one family's rows, in increasing order of size.
pub(super) struct Search<'a, Rows> {
    rows: &'a Rows,
    sample: Vec<SampledRow>,
    range: CentralRange,
    model: NoiseModel,
    /// The least and the greatest shift. A bulk that lies outside its null is covered as noise.
    shift_limits: [f64; 2],
    runtime: Runtime<'a>,
}

impl<'a, Rows: NoisyRows> Search<'a, Rows> {
    pub fn new(rows: &'a Rows, model: NoiseModel, runtime: Runtime<'a>) -> Result<Self> {
        let chosen =
            sample::choose_sample(rows, runtime)?.into_iter().filter(|&row| rows.shows_noise(row));
        let mut sized: Vec<_> = chosen.map(|row| (row, rows.size(row))).collect();
        // The sort is stable, so rows of one size stay in the order of their keys.
        sized.sort_by(|(_, one), (_, other)| one.total_cmp(other));
        let sized = without_sparse_rows(rows, &sized);
        Ok(Self::of_sorted(rows, sized, model, runtime))
    }

    fn of_sorted(
        rows: &'a Rows,
        sized: &[(usize, f64)],
        model: NoiseModel,
        runtime: Runtime<'a>,
    ) -> Self {
        let range = CentralRange::new(sized.len(), model.rows_are_controls);
        let (mut df, mut mean_square) = (f64::NAN, 0.0);
        let mut sample = Vec::with_capacity(sized.len());
        for equal in sized.chunk_by(|(_, one), (_, other)| one == other) {
            let rank = (sample.len() as f64 + equal.len() as f64 / 2.0) / sized.len() as f64 - 0.5;
            for &(row, size) in equal {
                if rows.df(row) != df {
                    df = rows.df(row);
                    mean_square = if df.is_finite() {
                        range.mean_square_of_t(df)
                    } else {
                        range.moments_of_square()[0]
                    };
                }
                sample.push(SampledRow { row, size, mean_square, rank });
            }
        }
        let mut shift_limits = [f64::NEG_INFINITY, f64::INFINITY];
        for &(row, _) in sized.iter().filter(|_| !model.has_bias) {
            let [least, greatest] = rows.null_shifts(row, model.rows_are_controls);
            shift_limits = [shift_limits[0].max(least), shift_limits[1].min(greatest)];
        }
        Self { rows, sample, range, model, shift_limits, runtime }
    }

    /// The search among the `len` smallest rows, and any that tie with them.
    pub fn among_smallest(&self, len: usize) -> Self {
        let sized: Vec<_> = self
            .sample
            .iter()
            .take_while(|one| one.size <= self.sample[len - 1].size)
            .map(|one| (one.row, one.size))
            .collect();
        Self::of_sorted(self.rows, &sized, self.model, self.runtime)
    }

    pub fn len(&self) -> usize {
        self.sample.len()
    }

    pub fn sizes_differ(&self) -> bool {
        self.size_at(0.0) < self.size_at(1.0)
    }

    pub fn least_df(&self) -> f64 {
        self.sample.iter().map(|one| self.rows.df(one.row)).fold(f64::INFINITY, f64::min)
    }

    /// The relative size above which rows have too little weight for the fit to see their noise.
    pub fn relative_cap(&self) -> f64 {
        self.size_at(CAP_QUANTILE) / self.reference_size()
    }

    fn fits_shift(&self) -> bool {
        self.shift_limits[0] < self.shift_limits[1]
    }

    fn within_limits(&self, shift: f64) -> f64 {
        shift.max(self.shift_limits[0]).min(self.shift_limits[1])
    }

    pub fn reference_size(&self) -> f64 {
        self.size_at(REFERENCE_QUANTILE)
    }

    fn size_at(&self, quantile: f64) -> f64 {
        self.sample[(quantile * (self.len() - 1) as f64) as usize].size
    }

    /// The trial at which the search stops, if the excess variance has this `shape`.
    pub fn least_width(&self, shape: Shape, margin: Margin) -> Result<Option<Trial>> {
        let shape = self.at_each_row(shape);
        let try_at = |log: f64, shift| self.centred_trial(&shape, log.exp_m1(), shift);
        let (mut high, mut trial) = (0.0, try_at(0.0, self.first_shift())?);
        let mut low = None;
        while trial.shortfall(margin) > 0.0 {
            if high >= WIDEST {
                return Ok(None);
            }
            low = Some((high, trial.shortfall(margin)));
            // The share in the range grows about as the standard deviation does.
            let step = 2.0 * (LEAST_SHARE_INSIDE / trial.share_inside).ln();
            // If no row has any weight, the share is NaN. The search must still reach its end.
            high += if step.is_nan() { STEPS[0] } else { step.clamp(STEPS[0], STEPS[1]) };
            trial = try_at(high, trial.shift)?;
        }
        let Some(mut low) = low else { return Ok(Some(trial)) };
        let mut high = (high, trial.shortfall(margin));
        let crossing = |low: (f64, f64), high: (f64, f64), least: f64| {
            low.0 + (high.0 - low.0) * (low.1 / (low.1 - high.1)).clamp(least, 1.0 - least)
        };
        for _ in 0..NARROWINGS {
            let middle = crossing(low, high, LEAST_NARROWING);
            trial = try_at(middle, trial.shift)?;
            let shortfall = trial.shortfall(margin);
            *(if shortfall > 0.0 { &mut low } else { &mut high }) = (middle, shortfall);
        }
        Ok(Some(Trial { excess: crossing(low, high, 0.0).exp_m1(), ..trial }))
    }

    /// The trial in which every row has this `excess` variance.
    pub fn trial_at(&self, excess: f64) -> Result<Trial> {
        self.centred_trial(&self.at_each_row(Shape::CONSTANT), excess, self.first_shift())
    }

    /// For each row, its excess over that at the reference size, without and with the cap on sizes.
    fn at_each_row(&self, shape: Shape) -> Vec<[f64; 2]> {
        let reference_size = self.reference_size();
        let relative = |size: f64| shape.at(size / reference_size);
        let cap = relative(self.size_at(CAP_QUANTILE));
        self.sample
            .iter()
            .map(|one| relative(one.size))
            .map(|of_row| [of_row, of_row.min(cap)])
            .collect()
    }

    /// The starting shift, which is the median observed shift among the larger half of the rows.
    fn first_shift(&self) -> f64 {
        if !self.fits_shift() {
            return 0.0;
        }
        let median_size = self.size_at(0.5);
        let larger = self.sample.iter().filter(|one| one.size >= median_size);
        let mut shifts: Vec<f64> = larger.map(|one| self.rows.observed_shift(one.row)).collect();
        let middle = shifts.len() / 2;
        self.within_limits(*shifts.select_nth_unstable_by(middle, f64::total_cmp).1)
    }

    /// Moves the shift to the middle of the rows in the range, unless it is known, and judges them.
    fn centred_trial(&self, shape: &[[f64; 2]], excess: f64, mut shift: f64) -> Result<Trial> {
        let [mean_square, variance_of_square] = self.range.moments_of_square();
        let mut sums = Sums::default();
        for _ in 0..MOST_MOVES {
            sums = self.sums(shape, excess, shift)?;
            if !self.fits_shift() || sums.inside == 0.0 {
                break;
            }
            // Truncation to the range shrinks an error in the shift by the factor `mean_square`, so
            // the step is divided by that.
            let wanted = sums.pull_on_shift / (mean_square * sums.information_on_shift);
            let longest = self.rows.longest_step();
            let moved = self.within_limits(shift + wanted.max(-longest).min(longest));
            let step = moved - std::mem::replace(&mut shift, moved);
            if step.abs() * (sums.information_on_shift / sums.inside).sqrt() <= NEGLIGIBLE_MOVE {
                break;
            }
        }
        let standardised = |[sum, squares]: [f64; 2]| sum / squares.sqrt().max(f64::MIN_POSITIVE);
        let (n, coverage) = (self.len() as f64, self.range.coverage());
        Ok(Trial {
            excess,
            shift,
            shift_variance: (mean_square * sums.information_on_shift).recip(),
            null_share: sums.inside / (coverage * n),
            misfit: standardised(sums.ranked_surplus),
            bulge: standardised(sums.middle_surplus),
            share_inside: sums.weight_inside / sums.weight,
            score: standardised(sums.weighted_surplus),
            informative_rows: (sums.squared_surplus / (coverage * variance_of_square)).min(n),
        })
    }

    /// The tasks do not depend on the number of threads, and so neither do the sums.
    fn sums(&self, shape: &[[f64; 2]], excess: f64, shift: f64) -> Result<Sums> {
        let of_row = |(one, &[relative, capped]): (&SampledRow, &[f64; 2])| {
            let residual = self.rows.residual(one.row, shift, excess * relative);
            let (inside, precision) = (self.range.inside(residual), residual.precision());
            // This is how fast the logarithm of the row's variance grows with the excess.
            let weight = capped / (1.0 + excess * capped);
            let surplus = inside.square - one.mean_square * inside.share;
            let with_square = |value: f64| [value, value * value];
            Sums {
                inside: inside.share,
                weight,
                weight_inside: weight * inside.share,
                squared_surplus: surplus * surplus,
                weighted_surplus: with_square(weight * surplus),
                ranked_surplus: with_square(one.rank * surplus),
                // The mean square of the ranks is 1/12.
                middle_surplus: with_square((1.0 / 12.0 - one.rank * one.rank) * surplus),
                pull_on_shift: precision * inside.z,
                information_on_shift: precision * precision * inside.share,
            }
        };
        let tasks = self.sample.chunks(Rows::ROWS_PER_TASK).zip(shape.chunks(Rows::ROWS_PER_TASK));
        let parts = self.runtime.map(tasks, |(sample, shape)| {
            Ok(sample.iter().zip(shape).map(of_row).fold(Sums::default(), Sums::plus))
        })?;
        Ok(parts.into_iter().fold(Sums::default(), Sums::plus))
    }
}
