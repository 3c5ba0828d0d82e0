//! P-values that need no linear program: the largest level, and a mixture of the levels.

use crate::nulls::{Levels, Side};
use crate::programs::constraints::Sparse;
use crate::special::polynomial::{add_multiple, values_in_place};
use crate::support::runtime::PIECE;
use crate::support::{Result, Runtime, vectorized};

/// Ranks whose levels are combined at once: few enough to stay in cache.
const CHUNK: usize = 1 << 11;
/// Shorter chunks rule more nulls out of the maximum, which pays if there are many.
const SHORT_CHUNK: usize = 1 << 9;
const SHORTEST_PATCH: usize = 16;

pub(crate) fn largest(levels: &Levels, by_rank: &mut [f64], runtime: Runtime) -> Result<()> {
    runtime.map_pieces(by_rank, PIECE, |start, piece| {
        let mut own = [0.0; SHORT_CHUNK];
        let mut at_end = vec![1.0; levels.width()];
        let mut reached = 0.0;
        for (chunk, start) in piece.chunks_mut(SHORT_CHUNK).zip((start..).step_by(SHORT_CHUNK)) {
            runtime.check()?;
            let own = &mut own[..chunk.len()];
            if levels.has_curves() {
                levels.fill_across(start + chunk.len() - 1, &mut at_end);
            }
            // Levels rise, so a null that ends no higher than the maximum began is never above it.
            chunk.fill(reached);
            for column in (0..levels.width()).filter(|&column| at_end[column] > reached) {
                levels.fill(column, Side::Upper, start, own);
                chunk.iter_mut().zip(&*own).for_each(|(a, &b)| *a = if *a > b { *a } else { b });
            }
            reached = if levels.has_curves() { chunk[chunk.len() - 1] } else { 0.0 };
        }
        Ok(())
    })?;
    Ok(())
}

pub(crate) fn mixture(
    levels: &Levels,
    weights: &Sparse,
    by_rank: &mut [f64],
    runtime: Runtime,
) -> Result<()> {
    runtime.map_pieces(by_rank, PIECE, |start, piece| {
        let mut end = start + piece.len();
        while end > start {
            runtime.check()?;
            end = match levels.patch(start..end, SHORTEST_PATCH) {
                Ok(patch) => {
                    let out = &mut piece[patch.ranks.start - start..end - start];
                    vectorized(
                        #[inline(always)]
                        || {
                            patch.place_each(patch.ranks.start, out);
                            values_in_place(&patch.mixture(weights), out);
                        },
                    );
                    patch.ranks.start
                }
                Err(gap_start) => {
                    let first = gap_start.max(end.saturating_sub(CHUNK));
                    let mut own = vec![0.0; end - first];
                    for &(column, weight) in weights {
                        levels.fill(column, Side::Upper, first, &mut own);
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
