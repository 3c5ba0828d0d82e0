//! Checks whether the nulls are ordered, so that one null can stand for them all.
//!
//! They are ordered if each null's tail probability, as a share of the largest, never falls as the
//! score rises. This is checked on a grid of scores that depends only on the nulls.

use super::{Bound, Null, Nulls, ScoreKind};
use crate::support::{Error, Result, Runtime, memory, tolerance};

/// The order matters where the largest tail probability lies in this range. Below it, the rounding
/// of a cdf hides the order, and above it there is no window.
const RANGE: [f64; 2] = [1e-10, 0.5];
/// The grid is refined until the largest tail probability grows by at most this factor from one
/// point to the next.
const GROWTH: f64 = 1.1;
/// One round divides a step of the grid into at most this many parts.
const MOST_PARTS: f64 = 24.0;
/// A grid that is still too coarse after this many rounds has met an atom.
const MOST_ROUNDS: usize = 40;
/// The grid starts with the lower half of a standard normal. Refinement extends it to any scale.
const FIRST_GRID: [f64; 5] = [-8.0, -4.0, -2.0, -1.0, 0.0];
/// A step gets this many times the parts that even growth would need, since growth is seldom even.
const SPARE_PARTS: f64 = 1.5;

/// One score of the grid, with each null's tail probability there and the largest of them.
struct Point {
    score: f64,
    largest: f64,
    tails: Vec<f64>,
}

impl Nulls {
    /// Whether the nulls are ordered, as the stopped window requires. None of them may have atoms.
    pub fn are_ordered(&self, runtime: Runtime) -> Result<bool> {
        let members = self.undominated();
        if !self.nulls.iter().all(|null| matches!(null, Null::Exact(_))) {
            return Ok(false);
        }
        if members.len() == 1 {
            return Ok(true);
        }
        let (mut grid, mut scores) = (Vec::new(), FIRST_GRID.to_vec());
        for _ in 0..MOST_ROUNDS {
            match self.points_at(&members, &scores, runtime) {
                // A custom cdf may fail at points where there are no data, which is no error.
                Err(Error::BadNull { .. } | Error::Custom(_)) => return Ok(false),
                points => grid.extend(points?),
            }
            grid.sort_unstable_by(|a: &Point, b| a.score.total_cmp(&b.score));
            if has_a_fall(&grid) {
                return Ok(false);
            }
            scores = refinements(&grid);
            if scores.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn points_at(&self, members: &[usize], scores: &[f64], runtime: Runtime) -> Result<Vec<Point>> {
        let point = |&score| {
            Ok(Point { score, largest: 0.0, tails: memory::zeroed(members.len(), 1, "the grid")? })
        };
        let mut points = scores.iter().map(point).collect::<Result<Vec<_>>>()?;
        let mut tails = scores.to_vec();
        for (column, &null) in members.iter().enumerate() {
            runtime.check()?;
            self.fill_tails(null, Bound::Upper, ScoreKind::Checkpoints, scores, &mut tails)?;
            for (point, &tail) in points.iter_mut().zip(&tails) {
                (point.tails[column], point.largest) = (tail, point.largest.max(tail));
            }
        }
        Ok(points)
    }
}

/// Whether some null's share of the largest tail probability falls along the grid.
fn has_a_fall(grid: &[Point]) -> bool {
    let mut highest = vec![0.0_f64; grid[0].tails.len()];
    let range = RANGE[0]..=GROWTH * RANGE[1];
    grid.iter().filter(|point| range.contains(&point.largest)).any(|point| {
        highest.iter_mut().zip(&point.tails).any(|(highest, tail)| {
            // A tail that is computed as 1 less the other tail has this rounding error.
            let (share, rounding) = (tail / point.largest, 4.0 * f64::EPSILON / point.largest);
            *highest = highest.max(share - rounding);
            share + rounding < *highest - tolerance::ORDER
        })
    })
}

/// The scores to add to the grid, in increasing order. They extend its ends until it covers
/// [`RANGE`], and divide the steps that are too coarse.
fn refinements(grid: &[Point]) -> Vec<f64> {
    let (first, last, mut scores) = (&grid[0], &grid[grid.len() - 1], Vec::new());
    if first.largest > RANGE[0] {
        scores.extend([16.0, 8.0, 4.0, 2.0].map(|factor| factor * first.score));
    }
    for (low, high) in grid.iter().zip(&grid[1..]) {
        let growth = high.largest / low.largest.max(RANGE[0] / GROWTH);
        if growth > GROWTH && low.largest < RANGE[1] {
            let parts = (SPARE_PARTS * growth.log(GROWTH)).ceil().min(MOST_PARTS);
            let step = (high.score - low.score) / parts;
            scores.extend((1..parts as u32).map(|part| low.score + step * f64::from(part)));
        }
    }
    if last.largest < RANGE[1] {
        scores.extend([2.0, 4.0, 8.0, 16.0].map(|factor| factor * last.score.max(0.5)));
    }
    scores
}
