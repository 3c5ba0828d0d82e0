//! Measures how wide the bulk of the estimates is, beside what their standard errors say.

use serde::{Deserialize, Serialize};
use serde_big_array::BigArray;

use crate::support::limits::{FEWEST_FOR_INFLATION, is_large_enough};

/// The median of |z| for a standard normal z.
const MEDIAN_MAGNITUDE: f64 = 0.674_489_750_196_081_7;
/// Magnitudes are counted in 2^5 bins to an octave, from `SMALLEST_MAGNITUDE` up.
const BIN_BITS: u32 = 5;
const BINS: usize = 16 << BIN_BITS;
const SMALLEST_MAGNITUDE: f64 = 1.0 / 16.0;
/// Standard errors are grouped by octave, from this one up.
const SMALLEST_SE: f64 = 1.0 / (1_u64 << 20) as f64;
const SE_OCTAVES: usize = 32;
/// With fewer df, a standard error is small partly by chance, and its row then looks too wide. Such
/// rows all go in the last group.
const LEAST_DF_OF_PRECISE: f64 = 100.0;
/// Rows are counted in the bands between these numbers of standard errors beyond their null.
/// Effects that lie further out are never read, however many there are.
const BAND_EDGES: [f64; 4] = [0.0, 0.5, 1.2, 1.8];
/// Errors that are 1.2 times too wide are tolerated. Of the rows in all the bands, they put this
/// share into the outermost.
const TOLERATED_OUTER_SHARE: f64 = 0.212;
/// That share must be exceeded by this many standard errors, and the bands must hold at least
/// `LEAST_SHARE_IN_BANDS` of the rows. If they hold fewer, those may be real effects.
const DEVIATIONS: f64 = 2.0;
const LEAST_SHARE_IN_BANDS: f64 = 0.2;
/// A true null lies less than half a standard error beyond its null with at least this chance.
const CHANCE_OF_CALM: f64 = 0.383;
/// The errors look too wide if the count of such rows is this many standard deviations below what
/// it would be if half of all the rows were true nulls.
const DEVIATIONS_OF_CALM: f64 = 3.1;

/// A rounded estimate is spread evenly over the values that it stands for, if they lie within this
/// many standard errors of it. Spreading a coarser one would make sound errors look too wide.
const COARSEST_TO_SPREAD: f64 = 0.5;
/// A row is divided between the bands in this many parts. Whole numbers have the same sum in any
/// order.
const PARTS_OF_A_ROW: u64 = 1024;

/// The parts of rows that lie inside their null, in each band, and beyond the last.
type Bands = [u64; BAND_EDGES.len() + 1];

/// Counts of standardised estimates. Those of the parts of a family add up.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct InflationSurvey {
    #[serde(with = "BigArray")]
    magnitudes: [u64; BINS],
    bands_by_se: [Bands; SE_OCTAVES],
}

impl Default for InflationSurvey {
    fn default() -> Self {
        Self { magnitudes: [0; BINS], bands_by_se: Default::default() }
    }
}

/// The number of bins from `smallest` up to `value`, with 2^`bits` of them to an octave.
#[inline]
fn bins_above(smallest: f64, value: f64, bits: u32) -> usize {
    (value.to_bits().saturating_sub(smallest.to_bits()) >> (52 - bits)) as usize
}

impl InflationSurvey {
    /// Adds a row whose normal score, measured from its anchor, has this `magnitude`.
    #[inline]
    pub(crate) fn add_magnitude(&mut self, magnitude: f64) {
        self.magnitudes[bins_above(SMALLEST_MAGNITUDE, magnitude, BIN_BITS).min(BINS - 1)] += 1;
    }

    /// Adds a row that lies this many standard errors `beyond` each end of its null. Through
    /// rounding, it may be off by `half_width` standard errors.
    #[inline(always)]
    pub(crate) fn add_distances(&mut self, beyond: [f64; 2], half_width: f64, se: f64, df: f64) {
        let se = if df >= LEAST_DF_OF_PRECISE { se } else { f64::INFINITY };
        let bands = &mut self.bands_by_se[bins_above(SMALLEST_SE, se, 0).min(SE_OCTAVES - 1)];
        let distance = beyond[0].max(beyond[1]);
        if half_width == 0.0 {
            let band: usize = BAND_EDGES.iter().map(|&edge| usize::from(distance >= edge)).sum();
            bands[band] += PARTS_OF_A_ROW;
        } else if half_width <= COARSEST_TO_SPREAD {
            spread(beyond, half_width, bands);
        } else {
            bands[band_of_coarse_row(distance, half_width)] += PARTS_OF_A_ROW;
        }
    }

    /// The counts of both parts.
    pub fn merge(mut self, other: &Self) -> Self {
        let sums = self.magnitudes.iter_mut().chain(self.bands_by_se.as_flattened_mut());
        let more = other.magnitudes.iter().chain(other.bands_by_se.as_flattened());
        sums.zip(more).for_each(|(sum, more)| *sum += more);
        self
    }

    /// The median of z^2 over that of a standard normal, which is genomic control's lambda. There
    /// is none for a few rows, or for a median beyond the last bin.
    pub fn inflation(&self) -> Option<f64> {
        let rows: u64 = self.magnitudes.iter().sum();
        let edge = |bin: usize| match bin {
            0 => 0.0,
            _ => f64::from_bits(SMALLEST_MAGNITUDE.to_bits() + ((bin as u64) << (52 - BIN_BITS))),
        };
        let mut to_go = rows as f64 / 2.0;
        for (bin, &count) in self.magnitudes[..BINS - 1].iter().enumerate() {
            if count as f64 >= to_go && rows >= FEWEST_FOR_INFLATION as u64 {
                let median = edge(bin) + (edge(bin + 1) - edge(bin)) * to_go / count as f64;
                return Some((median / MEDIAN_MAGNITUDE).powi(2));
            }
            to_go -= count as f64;
        }
        None
    }

    /// Whether the standard errors look too small, for all the rows or for the most precise
    /// quarter. More is required the more `families` are checked together, since some would fail by
    /// chance.
    pub fn shows_wider_errors(&self, families: usize) -> bool {
        let raised =
            |deviations: f64| (deviations * deviations + 2.0 * (families as f64).ln()).sqrt();
        let add = |sums: Bands, more: &Bands| std::array::from_fn(|band| sums[band] + more[band]);
        let all = self.bands_by_se.iter().fold(Bands::default(), add);
        let precise = self.bands_by_se.iter().fold(Bands::default(), |sums, more| {
            if 4.0 * rows_in(&sums) >= rows_in(&all) { sums } else { add(sums, more) }
        });
        let is_too_wide = |bands: Bands| {
            let (in_bands, outer) = (rows_in(&bands[1..4]), rows_in(&bands[3..4]));
            in_bands >= LEAST_SHARE_IN_BANDS * rows_in(&bands)
                && deviations(outer, in_bands, TOLERATED_OUTER_SHARE) > raised(DEVIATIONS)
        };
        // Errors that are many times too wide leave hardly any row in the bands.
        let (calm, half) = (rows_in(&all[..2]), rows_in(&all) / 2.0);
        let has_few_nulls = deviations(calm, half, CHANCE_OF_CALM) < -raised(DEVIATIONS_OF_CALM);
        is_large_enough(rows_in(&all) as usize)
            && (has_few_nulls || is_too_wide(all) || is_too_wide(precise))
    }
}

/// Divides a rounded row between the bands, as the values that it stands for are divided.
#[inline]
fn spread(beyond: [f64; 2], half_width: f64, bands: &mut Bands) {
    let (mut parts_left, per_cell) = (PARTS_OF_A_ROW, 0.5 / half_width);
    for (band, edge) in BAND_EDGES.into_iter().enumerate() {
        let shares = beyond.map(|gap| (0.5 + (gap - edge) * per_cell).clamp(0.0, 1.0));
        let parts_past =
            (((shares[0] + shares[1]) * PARTS_OF_A_ROW as f64 + 0.5) as u64).min(parts_left);
        bands[band] += parts_left - parts_past;
        parts_left = parts_past;
    }
    bands[BAND_EDGES.len()] += parts_left;
}

/// A row that is too coarse to spread goes where it cannot make the errors look wide, unless it is
/// surely far from its null. Leaving it out would select rows by their effect, since rounding can
/// vary with the estimate.
#[inline]
fn band_of_coarse_row(distance: f64, half_width: f64) -> usize {
    if distance - half_width >= BAND_EDGES[1] {
        BAND_EDGES.len()
    } else {
        usize::from(distance + half_width >= 0.0)
    }
}

fn rows_in(bands: &[u64]) -> f64 {
    bands.iter().sum::<u64>() as f64 / PARTS_OF_A_ROW as f64
}

/// By how many standard deviations a binomial `count` exceeds its mean.
fn deviations(count: f64, trials: f64, chance: f64) -> f64 {
    (count - trials * chance) / (trials * chance * (1.0 - chance)).sqrt()
}
