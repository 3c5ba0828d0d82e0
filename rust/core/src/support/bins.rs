//! Fixed bins for worst-case p-values, eight to an octave. The bins do not depend on the data, so
//! the counts of a family's parts add up.

/// The index of the last edge, which is 1/2.
pub(crate) const LAST_EDGE: usize = 481;

/// The eighth roots 2^(k/8), for k from 0 to 7.
const ROOTS: [f64; 8] = [
    1.0,
    1.090_507_732_665_257_7,
    1.189_207_115_002_721,
    1.296_839_554_651_009_6,
    std::f64::consts::SQRT_2,
    1.542_210_825_407_940_7,
    1.681_792_830_507_429,
    1.834_008_086_409_342_4,
];

/// The edges of the bins: e_0 = 0, and e_j = 2^((j - LAST_EDGE)/8)/2.
pub(crate) static EDGES: [f64; LAST_EDGE + 1] = {
    let (mut edges, mut j) = ([0.0; LAST_EDGE + 1], 1);
    while j <= LAST_EDGE {
        edges[j] = ROOTS[(j - 1) % 8] / (1_u64 << (61 - (j - 1) / 8)) as f64;
        j += 1;
    }
    edges
};

/// The least k with `x` <= 2^(k/8), for an `x` that is not negative.
#[inline]
pub(crate) fn ceil_eighths(x: f64) -> i32 {
    const FRACTION: u64 = (1 << 52) - 1;
    /// Each sixteenth of the range of a float's fraction holds at most one of [`ROOTS`]. Its entry
    /// has the number of roots below it, and the fraction bits of the next root.
    static SIXTEENTHS: [(usize, u64); 16] = {
        let (mut table, mut sixteenth, mut below) = ([(0, 0); 16], 0, 0);
        while sixteenth < 16 {
            if below < 8 && (ROOTS[below].to_bits() & FRACTION) >> 48 < sixteenth as u64 {
                below += 1;
            }
            table[sixteenth] =
                (below, if below < 8 { ROOTS[below].to_bits() & FRACTION } else { FRACTION });
            sixteenth += 1;
        }
        table
    };
    let bits = x.abs().to_bits();
    let (below, next) = SIXTEENTHS[((bits & FRACTION) >> 48) as usize];
    let passed = below + usize::from(bits & FRACTION > next);
    8 * ((bits >> 52) as i32 - 1023) + passed as i32
}

/// Rounds a p-value to about nine digits, since the rest depend on how its null was evaluated. For
/// example, a statistic of 0 gives 1/2, which is an edge, and must always fall in one bin.
#[inline]
pub(crate) fn round_for_binning(u: f64) -> f64 {
    const LAST_KEPT: u64 = 1 << 22;
    f64::from_bits((u.to_bits() + LAST_KEPT / 2) & !(LAST_KEPT - 1))
}

/// The bin j with e_(j-1) < `u` <= e_j. It is 1 at 0, and `LAST_EDGE + 1` above 1/2.
#[inline]
pub(crate) fn bin_of(u: f64) -> usize {
    (ceil_eighths(u) + 8 + LAST_EDGE as i32).clamp(1, LAST_EDGE as i32 + 1) as usize
}

/// A count for each bin, indexed as by [`bin_of`]. The entry at index 0 stays 0.
pub(crate) type BinCounts = [u64; LAST_EDGE + 2];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edge_belongs_to_the_bin_below_it() {
        for (j, &edge) in EDGES.iter().enumerate().skip(1) {
            assert!((edge / 2_f64.powf((j as f64 - 481.0) / 8.0 - 1.0) - 1.0).abs() < 1e-15);
            assert_eq!([edge.next_down(), edge, edge.next_up()].map(bin_of), [j, j, j + 1]);
        }
        assert_eq!([0.0, -0.0, 1.0].map(bin_of), [1, 1, LAST_EDGE + 1]);
    }
}
