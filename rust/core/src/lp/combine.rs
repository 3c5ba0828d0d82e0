//! P-values that need no linear program: the largest level, and a mixture of the levels.

use crate::lp::constraints::Sparse;
use crate::nulls::{Bound, NullTails};
use crate::special::polynomial::{add_multiple, values_in_place};
use crate::support::runtime::ROWS_PER_TASK;
use crate::support::{Result, Runtime, vectorized};

/// Ranks whose levels are combined at once: few enough to stay in cache.
const CHUNK: usize = 1 << 11;
/// Shorter chunks rule more nulls out of the maximum, which pays if there are many.
const SHORT_CHUNK: usize = 1 << 9;
const SHORTEST_SEGMENT: usize = 16;

pub(crate) fn largest(levels: &NullTails, by_rank: &mut [f64], runtime: Runtime) -> Result<()> {
    runtime.map_pieces(by_rank, ROWS_PER_TASK, |start, piece| {
        let mut own = [0.0; SHORT_CHUNK];
        let mut at_end = vec![1.0; levels.width()];
        let mut reached = 0.0;
        for (chunk, start) in piece.chunks_mut(SHORT_CHUNK).zip((start..).step_by(SHORT_CHUNK)) {
            runtime.check()?;
            let own = &mut own[..chunk.len()];
            if levels.has_interpolants() {
                levels.fill_across(start + chunk.len() - 1, &mut at_end);
            }
            // NullTails rise, so a null that ends no higher than the maximum began is never above
            // it.
            chunk.fill(reached);
            for column in (0..levels.width()).filter(|&column| at_end[column] > reached) {
                levels.fill(column, Bound::Upper, start, own);
                chunk.iter_mut().zip(&*own).for_each(|(a, &b)| *a = if *a > b { *a } else { b });
            }
            reached = if levels.has_interpolants() { chunk[chunk.len() - 1] } else { 0.0 };
        }
        Ok(())
    })?;
    Ok(())
}

pub(crate) fn mixture(
    levels: &NullTails,
    weights: &Sparse,
    by_rank: &mut [f64],
    runtime: Runtime,
) -> Result<()> {
    runtime.map_pieces(by_rank, ROWS_PER_TASK, |start, piece| {
        let mut end = start + piece.len();
        while end > start {
            runtime.check()?;
            end = match levels.segment(start..end, SHORTEST_SEGMENT) {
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
                    let mut own = vec![0.0; end - first];
                    for &(column, weight) in weights {
                        levels.fill(column, Bound::Upper, first, &mut own);
                        add_multiple(&mut piece[first - start..end - start], weight, &own);
                    }
                    first
                }
            };
        }
        Ok(())
    })?;
    Ok(())
}
