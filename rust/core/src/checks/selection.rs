//! Checks whether a list of p-values was cut down to the small ones.

use serde::{Deserialize, Serialize};

use super::null_fit::is_drop_at_a_cut;
use super::{NullFit, PvalueRanges};
use crate::support::bins::{bin_of, round_for_binning};

/// One p-value this large shows that the list was not cut.
const LARGE: f64 = 0.9;
/// A list whose p-values are all this small is taken to be cut, with no further evidence.
const SMALL: f64 = 0.1;
/// A list is also taken to be cut if this many p-values would be missing, had the density just
/// below the largest continued up to 1.
const MISSING_IF_FLAT: f64 = 50.0;
/// It is also taken to be cut if this many would be missing even with the null proportion
/// `FEW_NULLS`.
const MISSING_IF_FEW_ARE_NULL: f64 = 5.0;
const FEW_NULLS: f64 = 0.05;
/// A list ends abruptly if this many p-values exceed half of the largest, and the largest is at
/// most `HIGHEST_ABRUPT_END`.
const ROWS_AT_AN_ABRUPT_END: usize = 20;
const HIGHEST_ABRUPT_END: f64 = 0.25;
const BINS_IN_AN_OCTAVE: usize = 8;
/// A cut is looked for within nine octaves of the largest p-value.
const TOP_BINS: usize = 9 * BINS_IN_AN_OCTAVE;
/// A cut this many bins below the largest p-value is a fifth lower, which is too much to ignore.
const NEAREST_HIDDEN_CUT: usize = 2;

/// Whether a list of at least `fewest` p-values seems to have been cut down to the small ones.
pub fn look_selected(pvalues: &[f64], fewest: usize) -> bool {
    pvalues.len() >= fewest
        && (LargePvalues::of(pvalues.iter().copied()).are_missing_among(fewest)
            || NullFit::of(PvalueRanges::exact(pvalues)).shows_a_cut())
}

/// The upper end of a list of p-values.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "there is one for each family, and it is copied")]
pub enum LargePvalues {
    /// Some p-value is close to 1.
    Present,
    /// No p-value is close to 1.
    Absent {
        /// The largest p-value.
        largest: f64,
        /// The number of p-values.
        rows: usize,
        /// The counts in the fixed bin of the largest p-value, and in each of the bins just below
        /// it.
        #[serde(with = "serde_big_array::BigArray")]
        top: [usize; TOP_BINS],
    },
}

impl LargePvalues {
    /// Fewer p-values than this may well all be those of false nulls.
    pub const FEWEST_TO_JUDGE: usize = 10;
    /// The number of p-values in a chunk of [`Self::of_chunks`].
    pub(crate) const CHUNK_LEN: usize = 32;

    /// Looks at one part of the list. It stops at the first large p-value, which usually comes
    /// soon.
    pub fn of(pvalues: impl Iterator<Item = f64> + Clone) -> Self {
        if pvalues.clone().any(Self::is_large) {
            return Self::Present;
        }
        let largest = round_for_binning(pvalues.clone().fold(0.0, f64::max));
        let (mut rows, mut top, last_bin) = (0, [0; TOP_BINS], bin_of(largest));
        for p in pvalues {
            rows += 1;
            if let Some(count) = top.get_mut(last_bin - bin_of(round_for_binning(p))) {
                *count += 1;
            }
        }
        Self::Absent { largest, rows, top }
    }

    /// Like [`Self::of`], for p-values that `fill` computes in short chunks, only as far as is
    /// needed.
    pub(crate) fn of_chunks(len: usize, mut fill: impl FnMut(usize, &mut [f64])) -> Self {
        let (mut found, mut buffer) = (Self::of(std::iter::empty()), [0.0; Self::CHUNK_LEN]);
        for start in (0..len).step_by(Self::CHUNK_LEN) {
            let chunk = &mut buffer[..Self::CHUNK_LEN.min(len - start)];
            fill(start, chunk);
            found = found.merge(Self::of(chunk.iter().copied()));
            if found == Self::Present {
                break;
            }
        }
        found
    }

    /// Whether `p` is so large that it alone rules out a cut.
    pub(crate) fn is_large(p: f64) -> bool {
        round_for_binning(p) >= LARGE
    }

    /// The upper end of both parts.
    pub fn merge(self, other: Self) -> Self {
        let (
            Self::Absent { largest, rows, mut top },
            Self::Absent { largest: lesser, rows: more_rows, top: more },
        ) = (self, other)
        else {
            return Self::Present;
        };
        if lesser > largest {
            return other.merge(self);
        }
        let below = top.iter_mut().skip(bin_of(largest) - bin_of(lesser));
        below.zip(more).for_each(|(count, more)| *count += more);
        Self::Absent { largest, rows: rows + more_rows, top }
    }

    /// Whether the list stops so early that larger p-values must have been left out.
    pub fn are_missing(&self) -> bool {
        self.are_missing_among(Self::FEWEST_TO_JUDGE)
    }

    /// Like [`Self::are_missing`], where a list of `fewest` p-values is long enough to judge.
    pub fn are_missing_among(&self, fewest: usize) -> bool {
        let Self::Absent { largest, rows, .. } = *self else { return false };
        let missing_range = 1.0 - largest;
        if rows < fewest.max(1) {
            return false;
        }
        largest <= SMALL
            || self.near_the_end() as f64 * missing_range / (largest / 2.0) > MISSING_IF_FLAT
            || FEW_NULLS * rows as f64 * missing_range > MISSING_IF_FEW_ARE_NULL
    }

    /// Whether the list was cut well below its largest p-value, and a few other rows were kept too.
    /// P-values that are conditional on a cut at the largest would then be too small.
    pub fn hide_a_lower_cut(&self) -> bool {
        let Self::Absent { top, .. } = self else { return false };
        (NEAREST_HIDDEN_CUT..TOP_BINS - BINS_IN_AN_OCTAVE).any(|cut| {
            let (above, below) = top[..cut + BINS_IN_AN_OCTAVE].split_at(cut);
            is_drop_at_a_cut(below.iter().sum(), above.iter().sum())
        })
    }

    /// What the p-values show about the selection of their rows.
    pub fn finding(&self) -> super::Finding {
        match self.are_missing() {
            false => super::Finding::Nothing,
            true if self.hide_a_lower_cut() => super::Finding::SelectedBeyondRepair,
            true => super::Finding::Selected,
        }
    }

    /// A stricter test than [`Self::are_missing`], for families in which every hypothesis may well
    /// be false. P-values that are all truly small thin out towards their largest, but a list that
    /// was cut does not.
    pub(crate) fn end_abruptly(&self) -> bool {
        matches!(self, Self::Absent { largest, .. } if *largest <= HIGHEST_ABRUPT_END)
            && self.near_the_end() >= ROWS_AT_AN_ABRUPT_END
    }

    /// About how many p-values exceed half of the largest.
    fn near_the_end(&self) -> usize {
        let Self::Absent { largest, top, .. } = *self else { return 0 };
        top.iter().take(bin_of(largest) - bin_of(largest / 2.0)).sum()
    }
}
