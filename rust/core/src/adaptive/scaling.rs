//! From a window to the p-values that it gives.

use serde::{Deserialize, Serialize};

use super::df_grid::NullCdfs;
use super::stopped_window::Window;
use super::summary::StratumCounts;
use crate::support::bins::{BinCounts, EDGES, LAST_EDGE, bin_of, round_for_binning};
use crate::support::{tolerance, vectorized};

/// Correlation alone can thin the window's density down to the second of these. Caution leaves a
/// density below the first, and raises one above it in a straight line, to 1 at the second.
const CAUTION: [f64; 2] = [0.4, 0.7];
/// A shift that all the statistics share can empty the window altogether. The density then goes on
/// falling above it, to less than this share, which that of true nulls does not.
const STILL_FALLING: f64 = 0.5;
/// A couple of correlated blocks can fill a small stratum. So under caution its factor is at least
/// the square of this over its size.
const FEW: f64 = 80.0;
/// A few exchanges reach the optimum. More than this many only cycle among ties.
const MOST_EXCHANGES: usize = 100;

/// An estimated standard error that came out small widens its row's t statistic: the row is then
/// rarer in the window, and commoner in the tail. At 3 standard errors the two differ by a share
/// of about this over the df, which strata by the standard error must add to their factors.
const CHOSEN_BY_NOISE: f64 = 5.0;

/// What a stratum's gain is guarded against.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Safeguards {
    pub adjusts_for_dependence: bool,
    /// Whether the null p-values should be uniform. Those of discrete data are only valid, and may
    /// be missing from any window, so the factor is then kept up to Storey's estimate.
    pub has_one_null: bool,
    /// With t errors, an effect between two ends has both of their tails.
    pub has_two_sides: bool,
    pub has_strata_by_se: bool,
}

/// The adaptive p-value of each worst-case one, in one stratum.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Scaling {
    cap: f64,
    factor: f64,
    /// With t errors, the p-values at the edges of the occupied bins.
    at_edges: Option<Vec<f64>>,
}

impl Scaling {
    /// A share `pile` of the stratum's rows have one value.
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
            factor = (factor * (1.0 + CHOSEN_BY_NOISE / counts.df_counts.least_df())).min(1.0);
        }
        let at_edges = (!counts.df_counts.is_empty() && factor < 1.0).then(|| {
            let mut least = EDGES.to_vec();
            for (columns, left_out) in
                counts.df_counts.coverings(counts.size(), safeguards.has_two_sides)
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
        match &self.at_edges {
            _ if round_for_binning(u) > self.cap => 1.0,
            None => (u * self.factor).min(1.0),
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

/// What the worst-case p-values are multiplied by, with normal errors, if the window was found
/// among `size` of them.
pub(super) fn safeguarded_factor(window: Window, size: usize, adjusts_for_dependence: bool) -> f64 {
    let (Window { null_proportion: density, upper_density, .. }, [start, end]) = (window, CAUTION);
    let ramp = start + (density - start) * (1.0 - start) / (end - start);
    match adjusts_for_dependence {
        false => density,
        true if upper_density < STILL_FALLING * density => density.max(1.0),
        true => density.max(ramp.max((FEW / size as f64).powi(2)).min(1.0)),
    }
}

/// Maximises the mixture's cdf at each edge, over weights that sum to 1 and put no more in the
/// window than `density` allows.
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

/// `excesses` say how far each column's mass in the window exceeds what is allowed. The optimum
/// mixes a light column, whose excess is negative, and a heavy one. The column that lies highest
/// above their chord takes the place of the one on its side, until none lies above it.
#[inline(always)]
fn best_mix(gains: &[f64], excesses: &[f64], pair: &mut [usize; 2]) -> f64 {
    let mut highest = 0.0;
    for _ in 0..MOST_EXCHANGES {
        let [light, heavy] = *pair;
        let slope = (gains[heavy] - gains[light]) / (excesses[heavy] - excesses[light]);
        let heights = || gains.iter().zip(excesses).map(|(gain, excess)| gain - slope * excess);
        // Positive floats order as their bits do, and integers are compared in vectors.
        highest =
            f64::from_bits(heights().map(|own| own.to_bits() as i64).fold(0, i64::max) as u64);
        let on_chord = gains[light] - slope * excesses[light];
        let is_above = highest > on_chord * (1.0 + tolerance::TIE);
        let Some(column) = is_above.then(|| heights().position(|own| own == highest)).flatten()
        else {
            break;
        };
        pair[usize::from(excesses[column] >= 0.0)] = column;
    }
    highest
}
