//! Turns a stopped window into the function from worst-case p-values to adaptive ones.

use serde::{Deserialize, Serialize};

use super::df_grid::NullCdfs;
use super::stopped_window::Window;
use super::summary::StratumCounts;
use crate::support::bins::{BinCounts, EDGES, LAST_EDGE, bin_of, round_for_binning};
use crate::support::{tolerance, vectorized};

/// The dependence adjustment keeps a null proportion up to the first of these. It raises a larger
/// one in a straight line, to 1 at the second, because correlation alone can lower the window's
/// density that far.
const RAMP: [f64; 2] = [0.4, 0.7];
/// A shift that all the statistics share can move the true nulls out of the window. That is assumed
/// to have happened if the density above 1/2 is less than this share of the window's.
const LEAST_UPPER_DENSITY: f64 = 0.5;
/// A few correlated blocks can fill a small stratum. So with the dependence adjustment, the factor
/// is at least min(1, (this number / the stratum's size)^2).
const SMALL_STRATUM: f64 = 80.0;
/// [`best_mix`] needs only a few exchanges. More than this many only cycle among ties.
const MOST_EXCHANGES: usize = 100;

/// An estimated standard error that came out small widens its row's t statistic. The row is then
/// rarer in the window, and commoner in the tail. At 3 standard errors the two differ by a share of
/// about this number over the df, which strata by the standard error add to their factors.
const SE_NOISE_FACTOR: f64 = 5.0;

/// What the estimate of a stratum's null proportion must allow for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Safeguards {
    pub adjusts_for_dependence: bool,
    /// Whether the null p-values should be uniform. If the data are in fact discrete, they may be
    /// missing from any window, so the factor is kept up to Storey's estimate.
    pub has_one_null: bool,
    /// Whether some interval has two ends. With t errors, an effect between them has a tail beyond
    /// each.
    pub has_two_sides: bool,
    pub has_strata_by_se: bool,
}

/// The function from worst-case to adaptive p-values in one stratum.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Scaling {
    /// A larger worst-case p-value becomes 1.
    cap: f64,
    /// The estimated null proportion, which multiplies the other worst-case p-values.
    factor: f64,
    /// With t errors, the adaptive p-values at the edges of the occupied bins. They are
    /// interpolated, and `factor` is not used.
    at_edges: Option<Vec<f64>>,
}

impl Scaling {
    /// `pile` is the share of the stratum's rows that lie in its largest pile.
    pub(crate) fn new(
        window: Window,
        counts: &StratumCounts,
        pile: f64,
        safeguards: Safeguards,
    ) -> Self {
        let mut factor =
            safeguarded_factor(window, counts.size(), safeguards.adjusts_for_dependence);
        if safeguards.has_one_null {
            factor = factor.max(counts.storey_estimate());
        }
        if safeguards.has_strata_by_se && factor < 1.0 {
            factor = (factor * (1.0 + SE_NOISE_FACTOR / counts.df_counts.least_df())).min(1.0);
        }
        let at_edges = (!counts.df_counts.is_empty() && factor < 1.0).then(|| {
            let mut least = EDGES.to_vec();
            for (columns, left_out) in
                counts.df_counts.choices_of_columns(counts.size(), safeguards.has_two_sides)
            {
                let solved = solve_at_edges(window, factor, &counts.greatest, columns);
                for (edge, least) in least.iter_mut().enumerate() {
                    *least = least.min(solved[edge] + left_out * EDGES[edge]);
                }
            }
            least.iter().zip(EDGES).map(|(&p, u)| shrink_towards(p, u, pile)).collect()
        });
        let factor = shrink_towards(factor, 1.0, pile);
        Self { cap: EDGES[window.cap], factor, at_edges }
    }

    #[inline]
    pub(crate) fn apply(&self, u: f64) -> f64 {
        let is_above_cap = round_for_binning(u) > self.cap;
        match &self.at_edges {
            // Taking the larger of the two needs no branch, which would often be mispredicted.
            None => (u * self.factor).max(f64::from(is_above_cap)).min(1.0),
            Some(_) if is_above_cap => 1.0,
            Some(at_edges) => {
                let j = bin_of(round_for_binning(u));
                let share = (u - EDGES[j - 1]) / (EDGES[j] - EDGES[j - 1]);
                at_edges[j - 1] + share * (at_edges[j] - at_edges[j - 1])
            }
        }
    }
}

/// Moves `p` a `share` of the way back to the worst case `u`, if that is higher.
#[inline]
pub(crate) fn shrink_towards(p: f64, u: f64, share: f64) -> f64 {
    p.max((1.0 - share) * p + share * u)
}

/// The factor on the worst-case p-values with normal errors. It is the null proportion of a window
/// that was found among `size` p-values, after any dependence adjustment.
pub(super) fn safeguarded_factor(window: Window, size: usize, adjusts_for_dependence: bool) -> f64 {
    let (Window { null_proportion: density, upper_density, .. }, [start, end]) = (window, RAMP);
    let ramp = start + (density - start) * (1.0 - start) / (end - start);
    match adjusts_for_dependence {
        false => density,
        true if upper_density < LEAST_UPPER_DENSITY * density => density.max(1.0),
        true => density.max(ramp.max((SMALL_STRATUM / size as f64).powi(2)).min(1.0)),
    }
}

/// Maximises the mixture's cdf at each edge of an occupied bin. The weights sum to 1, and put no
/// more mass in the window than `density` allows.
fn solve_at_edges(window: Window, density: f64, counts: &BinCounts, columns: NullCdfs) -> Vec<f64> {
    let (mut at_high, mut gains) = (Vec::new(), Vec::new());
    columns.fill(window.high, &mut at_high);
    columns.fill(window.low, &mut gains);
    at_high[NullCdfs::DEEPER] = gains[NullCdfs::DEEPER];
    let allowed = density * (EDGES[window.high] - EDGES[window.low]);
    let excesses: Vec<f64> =
        at_high.iter().zip(&gains).map(|(high, low)| high - low - allowed).collect();

    let (mut at_edges, mut pair) =
        (vec![0.0; LAST_EDGE + 1], [NullCdfs::DEEPER, NullCdfs::UNIFORM]);
    for edge in (1..=window.cap).filter(|&j| counts[j] > 0 || counts[j + 1] > 0) {
        columns.fill(edge, &mut gains);
        at_edges[edge] = vectorized(|| best_mix(&gains, &excesses, &mut pair));
    }
    at_edges
}

/// Solves that linear program. `gains` is the objective, and `excesses` says how far each column's
/// mass in the window exceeds what is allowed.
///
/// The optimum mixes a `pair` of columns: a light one, whose excess is negative, and a heavy one.
/// In the plane of excess and gain, the column that lies highest above their chord replaces the
/// member of the pair on its side, until no column lies above the chord.
#[inline(always)]
fn best_mix(gains: &[f64], excesses: &[f64], pair: &mut [usize; 2]) -> f64 {
    let mut highest = 0.0;
    for _ in 0..MOST_EXCHANGES {
        let [light, heavy] = *pair;
        let slope = (gains[heavy] - gains[light]) / (excesses[heavy] - excesses[light]);
        let heights = || gains.iter().zip(excesses).map(|(gain, excess)| gain - slope * excess);
        // Positive floats order as their bits do, and integers are compared in vectors.
        highest = f64::from_bits(heights().map(|y| y.to_bits() as i64).fold(0, i64::max) as u64);
        let on_chord = gains[light] - slope * excesses[light];
        let is_above = highest > on_chord * (1.0 + tolerance::TIE);
        let Some(column) = is_above.then(|| heights().position(|y| y == highest)).flatten() else {
            break;
        };
        pair[usize::from(excesses[column] >= 0.0)] = column;
    }
    highest
}
