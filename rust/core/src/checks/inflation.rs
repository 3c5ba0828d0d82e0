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
/// So few rows cannot be chance if they are this many standard deviations below their expected
/// count.
const DEVIATIONS_OF_CALM: f64 = 3.1;

/// The counts of the rows inside their null, in each band, and beyond the last.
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

    /// Adds a row that lies this many standard errors `beyond` its null, and has this `df`.
    #[inline]
    pub(crate) fn add_distance(&mut self, beyond: f64, se: f64, df: f64) {
        let se = if df >= LEAST_DF_OF_PRECISE { se } else { f64::INFINITY };
        let band: usize = BAND_EDGES.iter().map(|&edge| usize::from(beyond >= edge)).sum();
        self.bands_by_se[bins_above(SMALLEST_SE, se, 0).min(SE_OCTAVES - 1)][band] += 1;
    }

    /// Adds a row that is rounded too coarsely for the bands, and lies at least `least_beyond`
    /// standard errors beyond its null. It is counted on one side of the bands or the other.
    /// Leaving it out would select rows by their effect, since rounding varies with the estimate.
    #[inline]
    pub(crate) fn add_coarse_distance(&mut self, least_beyond: f64, se: f64, df: f64) {
        let may_be_calm = least_beyond < BAND_EDGES[1];
        self.add_distance(if may_be_calm { f64::NEG_INFINITY } else { f64::INFINITY }, se, df);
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
        let total = |bands: &Bands| bands.iter().sum::<u64>();
        let add = |sums: Bands, more: &Bands| std::array::from_fn(|band| sums[band] + more[band]);
        let all = self.bands_by_se.iter().fold(Bands::default(), add);
        let precise = self.bands_by_se.iter().fold(Bands::default(), |sums, more| {
            if 4 * total(&sums) >= total(&all) { sums } else { add(sums, more) }
        });
        let is_too_wide = |bands: Bands| {
            let (in_bands, outer) = (bands[1..4].iter().sum::<u64>() as f64, bands[3] as f64);
            in_bands >= LEAST_SHARE_IN_BANDS * total(&bands) as f64
                && deviations(outer, in_bands, TOLERATED_OUTER_SHARE) > raised(DEVIATIONS)
        };
        // Errors that are many times too wide leave hardly any row in the bands.
        let (calm, half) = ((all[0] + all[1]) as f64, total(&all) as f64 / 2.0);
        let has_few_nulls = deviations(calm, half, CHANCE_OF_CALM) < -raised(DEVIATIONS_OF_CALM);
        is_large_enough(total(&all) as usize)
            && (has_few_nulls || is_too_wide(all) || is_too_wide(precise))
    }
}

/// By how many standard deviations a binomial `count` exceeds its mean.
fn deviations(count: f64, trials: f64, chance: f64) -> f64 {
    (count - trials * chance) / (trials * chance * (1.0 - chance)).sqrt()
}
