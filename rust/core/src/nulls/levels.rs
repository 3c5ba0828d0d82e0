//! The levels of the nulls at a family's scores.
//!
//! Built-in nulls are evaluated on demand, so they need no matrix. Custom ones are slow and bound
//! to the calling thread, so they are evaluated once, into a [`Table`].

use super::law::ROUNDING;
use super::{Null, Nulls, Side};
use crate::error::Fault;
use crate::{Alternative, Error, Result, Runtime, memory};

/// Scores in one call of a custom null: enough to hide the call, few enough to stay in cache.
const CHUNK: usize = 1 << 14;

/// Both sides of a null's level at one score.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Level {
    pub upper: f64,
    pub lower: f64,
}

impl From<f64> for Level {
    fn from(exact: f64) -> Self {
        Self { upper: exact, lower: exact }
    }
}

/// The stored levels of the custom nulls.
pub(crate) struct Table {
    values: Vec<f64>,
    /// For each null, the stored columns that hold its upper and its lower side.
    slots: Vec<Option<[usize; 2]>>,
}

impl Table {
    /// Evaluates the custom nulls at the increasing `scores`, and checks every envelope there.
    pub fn new(nulls: &Nulls, scores: &[f64], runtime: Runtime) -> Result<Self> {
        let mut stored = Vec::new();
        let mut slots = vec![None; nulls.count()];
        for null in (0..nulls.count()).filter(|&null| nulls.is_custom(null)) {
            let upper = stored.len();
            stored.push((null, Side::Upper));
            if !matches!(nulls.nulls[null], Null::Exact(_)) {
                stored.push((null, Side::Lower));
            }
            slots[null] = Some([upper, stored.len() - 1]);
        }

        let ranks = scores.len();
        let mut values = memory::zeroed(stored.len(), ranks, "the matrix of null probabilities")?;
        memory::while_paging_in(&mut values, runtime, |values| {
            for start in (0..ranks).step_by(CHUNK) {
                // Chunks overlap by one score, so that a fall between two of them is seen.
                let chunk = start.saturating_sub(1)..ranks.min(start + CHUNK);
                for (column, &(null, side)) in values.chunks_exact_mut(ranks).zip(&stored) {
                    runtime.check()?;
                    let out: &mut [f64] = &mut column[chunk.clone()];
                    let reached = out[0];
                    nulls.levels(null, side, &scores[chunk.clone()], out)?;
                    out.iter_mut()
                        .take_while(|level| **level < reached)
                        .for_each(|level| *level = reached);
                }
            }
            Ok(())
        })?;
        let table = Self { values, slots };
        Levels::new(nulls, scores, &table).check_envelopes(runtime)?;
        Ok(table)
    }
}

/// A view of some of the nulls, as the columns of a linear program.
pub(crate) struct Levels<'a> {
    nulls: &'a Nulls,
    scores: &'a [f64],
    table: &'a Table,
    /// The null that each column stands for.
    columns: Vec<usize>,
}

impl<'a> Levels<'a> {
    pub fn new(nulls: &'a Nulls, scores: &'a [f64], table: &'a Table) -> Self {
        Self { nulls, scores, table, columns: (0..nulls.count()).collect() }
    }

    /// The same, less the normals that [`Nulls::undominated`] leaves out.
    pub fn undominated(self) -> Self {
        Self { columns: self.nulls.undominated(), ..self }
    }

    /// Runs `read` on the same columns at other increasing scores. For the calling thread only.
    pub fn at_scores<R>(
        &self,
        scores: &[f64],
        runtime: Runtime,
        read: impl FnOnce(&Levels) -> R,
    ) -> Result<R> {
        let table = Table::new(self.nulls, scores, runtime)?;
        Ok(read(&Levels {
            nulls: self.nulls,
            scores,
            table: &table,
            columns: self.columns.clone(),
        }))
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn null_of(&self, column: usize) -> usize {
        self.columns[column]
    }

    /// Whether each level is known exactly, so that a point row equals the objective at its score.
    pub fn is_exact(&self) -> bool {
        self.columns.iter().all(|&null| matches!(self.nulls.nulls[null], Null::Exact(_)))
    }

    /// One side of one column, at the ranks from `start` on.
    pub fn fill(&self, column: usize, side: Side, start: usize, out: &mut [f64]) {
        let null = self.columns[column];
        match self.table.slots[null] {
            Some(slots) => {
                let first = slots[side as usize] * self.scores.len() + start;
                out.copy_from_slice(&self.table.values[first..first + out.len()]);
            }
            None => self
                .nulls
                .levels(null, side, &self.scores[start..start + out.len()], out)
                .expect("only custom nulls can fail"),
        }
    }

    /// Both sides of every column, at each of `ranks` in turn.
    pub fn both_sides(&self, ranks: impl Iterator<Item = usize>) -> Vec<Level> {
        let level = |column, rank| {
            let [upper, lower] = [Side::Upper, Side::Lower].map(|side| {
                let mut level = [0.0];
                self.fill(column, side, rank, &mut level);
                level[0]
            });
            Level { upper, lower }
        };
        ranks.flat_map(|rank| (0..self.width()).map(move |column| level(column, rank))).collect()
    }

    /// One column of the point rows, at the ranks from `start` on.
    pub fn fill_point_rows(&self, column: usize, start: usize, out: &mut [f64]) {
        self.fill(column, Side::Lower, start, out);
        if matches!(self.nulls.nulls[self.columns[column]], Null::Empirical(_)) {
            out.iter_mut()
                .for_each(|level| *level = self.window_mass(column, 0.0.into(), (*level).into()));
        }
    }

    /// See [`Nulls::window_mass`].
    pub fn window_mass(&self, column: usize, start: Level, end: Level) -> f64 {
        self.nulls.window_mass(self.columns[column], start, end)
    }

    fn check_envelopes(&self, runtime: Runtime) -> Result<()> {
        let is_envelope = |&null: &usize| matches!(self.nulls.nulls[null], Null::Envelope { .. });
        for null in (0..self.nulls.count()).filter(is_envelope) {
            runtime.map(self.scores.chunks(CHUNK).enumerate(), |(index, scores)| {
                let [upper, lower] = [Side::Upper, Side::Lower].map(|side| {
                    let mut levels = vec![0.0; scores.len()];
                    self.fill(null, side, index * CHUNK, &mut levels);
                    levels
                });
                // Relative, since p-values far below ROUNDING are ordinary.
                let crossed = |i: &usize| lower[*i] > upper[*i] * (1.0 + ROUNDING) + 1e-300;
                let Some(first) = (0..scores.len()).find(crossed) else { return Ok(()) };
                let at = match self.nulls.alternative {
                    Alternative::Less => scores[first],
                    Alternative::Greater => -scores[first],
                    Alternative::TwoSided { center } => center - scores[first],
                };
                Err(Error::BadNull { null, at, fault: Fault::CrossedEnvelope })
            })?;
        }
        Ok(())
    }
}
