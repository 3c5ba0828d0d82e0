//! Sees whether the nulls are ordered, so that one column stands for them all.
//!
//! They are if each null's level is a share of the largest level that never falls as the score
//! rises. That is checked on a grid which depends on the nulls alone.

use super::{Bound, Null, Nulls, ScoreKind};
use crate::support::{Error, Result, Runtime, memory, tolerance};

/// The largest levels between which the order matters. Below the first, a cdf's rounding hides it.
const RANGE: [f64; 2] = [1e-10, 0.5];
/// The grid is refined until the largest level grows by no more than this from point to point.
const GROWTH: f64 = 1.1;
const MOST_PARTS: f64 = 24.0;
/// A grid that is still coarse after so many rounds has met an atom.
const MOST_ROUNDS: usize = 40;

struct Point {
    score: f64,
    largest: f64,
    levels: Vec<f64>,
}

impl Nulls {
    /// Whether the stopped window holds for these nulls, if none has atoms.
    pub fn are_ordered(&self, runtime: Runtime) -> Result<bool> {
        let members = self.undominated();
        if !self.nulls.iter().all(|null| matches!(null, Null::Exact(_))) {
            return Ok(false);
        }
        if members.len() == 1 {
            return Ok(true);
        }
        let (mut grid, mut scores) = (Vec::new(), vec![-8.0, -4.0, -2.0, -1.0, 0.0]);
        for _ in 0..MOST_ROUNDS {
            match self.points_at(&members, &scores, runtime) {
                // A cdf need not take points that the data never reach.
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
            Ok(Point { score, largest: 0.0, levels: memory::zeroed(members.len(), 1, "the grid")? })
        };
        let mut points = scores.iter().map(point).collect::<Result<Vec<_>>>()?;
        let mut levels = scores.to_vec();
        for (column, &null) in members.iter().enumerate() {
            runtime.check()?;
            self.levels(null, Bound::Upper, ScoreKind::Checkpoints, scores, &mut levels)?;
            for (point, &level) in points.iter_mut().zip(&levels) {
                (point.levels[column], point.largest) = (level, point.largest.max(level));
            }
        }
        Ok(points)
    }
}

fn has_a_fall(grid: &[Point]) -> bool {
    let mut highest = vec![0.0_f64; grid[0].levels.len()];
    let range = RANGE[0]..=GROWTH * RANGE[1];
    grid.iter().filter(|point| range.contains(&point.largest)).any(|point| {
        highest.iter_mut().zip(&point.levels).any(|(highest, level)| {
            // A tail that is found as 1 less the other is only so exact.
            let (share, rounding) = (level / point.largest, 4.0 * f64::EPSILON / point.largest);
            *highest = highest.max(share - rounding);
            share + rounding < *highest - tolerance::ORDER
        })
    })
}

/// New scores, increasing: beyond the ends until the range is covered, and inside coarse steps.
fn refinements(grid: &[Point]) -> Vec<f64> {
    let (first, last, mut scores) = (&grid[0], &grid[grid.len() - 1], Vec::new());
    if first.largest > RANGE[0] {
        scores.extend([16.0, 8.0, 4.0, 2.0].map(|factor| factor * first.score));
    }
    for (low, high) in grid.iter().zip(&grid[1..]) {
        let growth = high.largest / low.largest.max(RANGE[0] / GROWTH);
        if growth > GROWTH && low.largest < RANGE[1] {
            let parts = (1.5 * growth.log(GROWTH)).ceil().min(MOST_PARTS);
            let step = (high.score - low.score) / parts;
            scores.extend((1..parts as u32).map(|part| low.score + step * f64::from(part)));
        }
    }
    if last.largest < RANGE[1] {
        scores.extend([2.0, 4.0, 8.0, 16.0].map(|factor| factor * last.score.max(0.5)));
    }
    scores
}
