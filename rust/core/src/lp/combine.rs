//! The p-values of ranked statistics that need no linear program: the largest tail probability, and
//! that of a given mixture.

use crate::lp::constraints::Sparse;
use crate::nulls::interpolants::Combination;
use crate::nulls::{Bound, NullTails};
use crate::special::polynomial::{add_multiple, values_in_place};
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{Result, Runtime, vectorized};

/// This many ranks are combined at once, which is few enough to stay in cache.
const CHUNK: usize = 1 << 11;
/// The maximum uses shorter chunks, which rule out more of the nulls without evaluating them.
const SHORT_CHUNK: usize = 1 << 9;
/// A segment with fewer ranks than this is not worth building.
const SHORTEST_SEGMENT: usize = 16;

/// Writes the `combination` of the columns' tail probabilities at each rank.
/// `by_rank` must hold zeros.
pub(super) fn combine(
    combination: Combination,
    tails: &NullTails,
    by_rank: &mut [f64],
    runtime: Runtime,
) -> Result<()> {
    match combination {
        Combination::Largest => largest(tails, by_rank, runtime),
        Combination::Mixture(weights) => mixture(tails, weights, by_rank, runtime),
    }
}

/// Writes the largest tail probability of any column at each rank.
fn largest(tails: &NullTails, by_rank: &mut [f64], runtime: Runtime) -> Result<()> {
    // Precomputed tails are read as quickly as they could be ruled out.
    let may_skip = !tails.is_precomputed();
    runtime.map_pieces(by_rank, ROWS_PER_TASK, |start, piece| {
        let mut tail = [0.0; SHORT_CHUNK];
        let mut at_end = vec![1.0; tails.width()];
        let mut previous = 0.0;
        for (chunk, start) in piece.chunks_mut(SHORT_CHUNK).zip((start..).step_by(SHORT_CHUNK)) {
            runtime.check()?;
            let tail = &mut tail[..chunk.len()];
            if may_skip {
                tails.fill_across(start + chunk.len() - 1, &mut at_end);
            }
            // Tails rise with the rank, so a null that ends the chunk no higher than the previous
            // maximum cannot be the largest in it.
            chunk.fill(previous);
            for column in (0..tails.width()).filter(|&column| at_end[column] > previous) {
                tails.fill(column, Bound::Upper, start, tail);
                chunk.iter_mut().zip(&*tail).for_each(|(a, &b)| *a = if *a > b { *a } else { b });
            }
            previous = if may_skip { chunk[chunk.len() - 1] } else { 0.0 };
        }
        Ok(())
    })?;
    Ok(())
}

/// Writes the tail probability of the mixture with these `weights` at each rank.
fn mixture(
    tails: &NullTails,
    weights: &Sparse,
    by_rank: &mut [f64],
    runtime: Runtime,
) -> Result<()> {
    runtime.map_pieces(by_rank, ROWS_PER_TASK, |start, piece| {
        let mut end = start + piece.len();
        while end > start {
            runtime.check()?;
            end = match tails.segment(start..end, SHORTEST_SEGMENT) {
                Ok(segment) => {
                    let out = &mut piece[segment.ranks.start - start..end - start];
                    vectorized(
                        #[inline(always)]
                        || {
                            segment.fill_variable(segment.ranks.start, out);
                            values_in_place(&segment.mixture(weights), out);
                        },
                    );
                    segment.ranks.start
                }
                Err(gap_start) => {
                    let first = gap_start.max(end.saturating_sub(CHUNK));
                    let mut tail = vec![0.0; end - first];
                    for &(column, weight) in weights {
                        tails.fill(column, Bound::Upper, first, &mut tail);
                        add_multiple(&mut piece[first - start..end - start], weight, &tail);
                    }
                    first
                }
            };
        }
        Ok(())
    })?;
    Ok(())
}
