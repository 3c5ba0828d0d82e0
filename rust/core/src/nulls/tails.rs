//! The levels of the columns at a family's scores: from interpolants, and directly in their gaps.
//!
//! Built-in nulls are evaluated on demand. Custom ones are slow and bound to the calling thread,
//! so their levels in the gaps are stored. The programs of a small family read each level several
//! times, so they can have them all in a [grid](NullTails::on_a_grid).

use std::ops::Range;

use super::{Bound, Null, NullColumns, ScoreKind, first_crossing};
use crate::nulls::Alternative;
use crate::nulls::interpolants::{Interpolant, Interpolants, Segment};
use crate::special::polynomial::add_multiple;
use crate::support::{Error, Fault, Result, Runtime, ShortVec, memory, tolerance, vectorized};

/// Scores in one call of a custom null: enough to hide the call, few enough to stay in cache.
const CHUNK: usize = 1 << 14;
const DENSE_PROBES: usize = 256;
/// A grid with more levels than this would not stay in cache.
const LARGEST_GRID: usize = 1 << 16;
/// From this many ranks on, strides over interpolants are quicker than steps over a grid.
const FEWEST_FOR_STRIDES: usize = 1 << 11;
const TABLE: &str = "the matrix of null probabilities";

/// Both sides of a null's level at one score.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TailBounds {
    pub upper: f64,
    pub lower: f64,
}

impl From<f64> for TailBounds {
    fn from(exact: f64) -> Self {
        Self { upper: exact, lower: exact }
    }
}

/// Runs of ranks, each with the place in the table of its first level.
type Stored = Vec<(Range<usize>, usize)>;

pub(crate) struct NullTails<'a> {
    columns: &'a NullColumns<'a>,
    scores: &'a [f64],
    /// By column and side.
    stored: Vec<[Stored; 2]>,
    table: Vec<f64>,
    /// Empty, or column after column: the upper sides and then, unless they are the same, the point
    /// rows.
    grid: Vec<f64>,
    is_exact: bool,
}

impl<'a> NullTails<'a> {
    /// Evaluates what must be stored at the increasing `scores`, and checks every envelope there.
    pub fn new(
        columns: &'a NullColumns<'a>,
        scores: &'a [f64],
        points: ScoreKind,
        runtime: Runtime,
    ) -> Result<Self> {
        let width = columns.members.len();
        let is_exact = (0..width).all(|column| matches!(columns.null(column), Null::Exact(_)));
        let mut levels = Self {
            columns,
            scores,
            stored: Vec::new(),
            table: Vec::new(),
            grid: Vec::new(),
            is_exact,
        };
        if columns.nulls.any_custom() {
            levels.store_gaps(points, runtime)?;
        }
        if !is_exact {
            levels.check_envelopes(points, runtime)?;
        }
        Ok(levels)
    }

    /// The same levels, all evaluated now, if they are few enough for that to pay.
    pub fn on_a_grid(self) -> Self {
        let (ranks, width) = (self.scores.len(), self.width());
        if ranks == 0
            || ranks * width > LARGEST_GRID
            || self.has_interpolants() && ranks >= FEWEST_FOR_STRIDES
        {
            return self;
        }
        let mut grid = vec![0.0; ranks * width * if self.is_exact { 1 } else { 2 }];
        for (index, out) in grid.chunks_exact_mut(ranks).enumerate() {
            match index.checked_sub(width) {
                None => self.fill(index, Bound::Upper, 0, out),
                Some(column) => self.fill_point_rows(column, 0, out),
            }
        }
        Self { grid, ..self }
    }

    /// The upper side of a column at every rank, if there is a grid.
    #[inline]
    fn upper_on_grid(&self, column: usize) -> Option<&[f64]> {
        let ranks = self.scores.len();
        (!self.grid.is_empty()).then(|| &self.grid[column * ranks..][..ranks])
    }

    /// The same for its point rows.
    #[inline]
    fn point_rows_on_grid(&self, column: usize) -> Option<&[f64]> {
        self.upper_on_grid(if self.is_exact { column } else { self.width() + column })
    }

    fn store_gaps(&mut self, points: ScoreKind, runtime: Runtime) -> Result<()> {
        let NullColumns { nulls, members, interpolants } = self.columns;
        self.stored = vec![Default::default(); self.width()];
        let (mut tasks, mut len) = (Vec::new(), 0);
        for column in (0..self.width()).filter(|&column| nulls.is_custom(members[column])) {
            for side in [Bound::Upper, Bound::Lower] {
                let start = len;
                if self.own_side(column, side) == side {
                    for gap in interpolants[side as usize].gaps(column, self.scores) {
                        memory::push(
                            &mut self.stored[column][side as usize],
                            (gap.clone(), len),
                            TABLE,
                        )?;
                        len += gap.len();
                    }
                }
                memory::reserve(&mut tasks, (len - start).div_ceil(CHUNK), TABLE)?;
                tasks.extend(
                    (start..len).step_by(CHUNK).map(|at| (at - start, column, side, start..len)),
                );
            }
        }
        if tasks.is_empty() {
            return Ok(());
        }
        runtime.require_calling_thread()?;
        self.table = memory::zeroed(len, 1, TABLE)?;
        // Nulls that share their evaluation are then asked for the same scores one after another.
        tasks.sort_unstable_by_key(|task| (task.0, task.3.start));
        for (offset, column, side, whole) in tasks {
            runtime.check()?;
            // Chunks overlap by one score, so that a fall between two of them is seen.
            let start = whole.start + offset;
            let chunk = start - usize::from(offset > 0)..whole.end.min(start + CHUNK);
            let mut scores = Vec::with_capacity(chunk.len());
            for (ranks, first) in &self.stored[column][side as usize] {
                let rank =
                    |place: usize| ranks.start + place.saturating_sub(*first).min(ranks.len());
                scores.extend(&self.scores[rank(chunk.start)..rank(chunk.end)]);
            }
            let out = &mut self.table[chunk];
            let reached = out[0];
            nulls.levels(members[column], side, points, &scores, out)?;
            out.iter_mut().take_while(|level| **level < reached).for_each(|level| *level = reached);
        }
        Ok(())
    }

    /// Both sides of every column at each of the increasing `scores` in turn, between a first and
    /// a last `padding` entries. Spans between the scores have bounds of at least `least_bound`.
    pub fn at_knots(
        &self,
        scores: &[f64],
        points: ScoreKind,
        least_bound: f64,
        padding: usize,
        runtime: Runtime,
    ) -> Result<Vec<TailBounds>> {
        let is_precise = |interpolants: &Interpolants| {
            interpolants.error() <= tolerance::SPAN_FROM_INTERPOLANTS * least_bound
        };
        let (direct, own) = (self.columns.without_interpolants(), self.columns);
        let columns = if own.interpolants.iter().all(is_precise) { own } else { &direct };
        let at = NullTails::new(columns, scores, points, runtime)?;
        let (width, mut sides) = (self.width(), Vec::new());
        memory::reserve(&mut sides, scores.len() * width + 2 * padding, "the levels at the knots")?;
        sides.resize(padding, TailBounds::from(0.0));
        for _ in scores {
            runtime.check()?;
            sides.resize(sides.len() + width, TailBounds::from(0.0));
        }
        let checks = if points == ScoreKind::Checkpoints { scores } else { &[] };
        let ranks: Vec<_> =
            checks.iter().map(|s| self.scores.binary_search_by(|r| r.total_cmp(s))).collect();
        let (mut upper, mut lower) = (scores.to_vec(), scores.to_vec());
        for column in 0..width {
            runtime.check()?;
            let fill = |side, out: &mut [f64]| {
                at.fill(column, side, 0, out);
                // A check point that is also an observation has that observation's atom.
                for (level, rank) in out.chunks_mut(1).zip(&ranks) {
                    rank.iter().for_each(|&rank| self.fill(column, side, rank, level));
                }
            };
            fill(Bound::Upper, &mut upper);
            match self.own_side(column, Bound::Lower) {
                Bound::Upper => lower.copy_from_slice(&upper),
                Bound::Lower => fill(Bound::Lower, &mut lower),
            }
            for (knot, (&upper, &lower)) in upper.iter().zip(&lower).enumerate() {
                sides[padding + knot * width + column] = TailBounds { upper, lower };
            }
        }
        sides.resize(sides.len() + padding, TailBounds::from(1.0));
        Ok(sides)
    }

    pub fn width(&self) -> usize {
        self.columns.members.len()
    }

    pub fn null_of(&self, column: usize) -> usize {
        self.columns.members[column]
    }

    /// Whether each level is known exactly, so that a point constraint equals the objective at its
    /// score.
    pub fn is_exact(&self) -> bool {
        self.is_exact
    }

    pub fn has_interpolants(&self) -> bool {
        self.grid.is_empty() && !self.columns.interpolants[0].is_empty()
    }

    pub fn has_samples(&self) -> bool {
        (0..self.width()).any(|column| matches!(self.columns.null(column), Null::Empirical(_)))
    }

    /// An exact null has only its upper side.
    fn own_side(&self, column: usize, side: Bound) -> Bound {
        if matches!(self.columns.null(column), Null::Exact(_)) { Bound::Upper } else { side }
    }

    /// How many of `ranks` share the first one's interpolant or gap, and that interpolant.
    pub fn stretch(
        &self,
        column: usize,
        side: Bound,
        ranks: Range<usize>,
    ) -> (usize, Option<Interpolant>) {
        self.columns.interpolants[self.own_side(column, side) as usize]
            .stretch(column, &self.scores[ranks])
    }

    /// One side of one column, at the ranks from `start` on.
    pub fn fill(&self, column: usize, side: Bound, mut start: usize, mut out: &mut [f64]) {
        if let Some(levels) =
            self.upper_on_grid(column).filter(|_| self.own_side(column, side) == Bound::Upper)
        {
            return out.copy_from_slice(&levels[start..][..out.len()]);
        }
        while !out.is_empty() {
            let (len, interpolant) = self.stretch(column, side, start..start + out.len());
            let (part, rest) = out.split_at_mut(len);
            match interpolant {
                Some(interpolant) => interpolant.fill(&self.scores[start..], part),
                None => self.fill_gap(column, side, start, part),
            }
            (start, out) = (start + len, rest);
        }
    }

    fn fill_gap(&self, column: usize, side: Bound, start: usize, out: &mut [f64]) {
        let (nulls, null) = (self.columns.nulls, self.null_of(column));
        if nulls.is_custom(null) {
            let stored = &self.stored[column][self.own_side(column, side) as usize];
            let (ranks, first) = &stored[stored.partition_point(|(ranks, _)| ranks.end <= start)];
            out.copy_from_slice(&self.table[first + start - ranks.start..][..out.len()]);
        } else {
            let scores = &self.scores[start..start + out.len()];
            nulls
                .levels(null, side, ScoreKind::Observed, scores, out)
                .expect("only custom nulls fail");
        }
    }

    /// The upper side of every column at one rank.
    pub fn fill_across(&self, rank: usize, out: &mut [f64]) {
        if !self.grid.is_empty() {
            let levels = self.grid[rank..].iter().step_by(self.scores.len());
            return out.iter_mut().zip(levels).for_each(|(out, level)| *out = *level);
        }
        self.columns.interpolants[0].fill_across(self.scores[rank], out, |column| {
            let mut level = [0.0];
            self.fill_gap(column, Bound::Upper, rank, &mut level);
            level[0]
        });
    }

    /// The upper side of every column on the last of `ranks`: see [`Interpolants::segment`].
    pub fn segment(
        &self,
        ranks: Range<usize>,
        fewest: usize,
    ) -> std::result::Result<Segment<'a>, usize> {
        self.columns.interpolants[0].segment(self.scores, ranks, fewest)
    }

    /// One column of the point constraints, at the ranks from `start` on.
    pub fn fill_point_rows(&self, column: usize, start: usize, out: &mut [f64]) {
        if let Some(levels) = self.point_rows_on_grid(column) {
            return out.copy_from_slice(&levels[start..][..out.len()]);
        }
        match self.columns.nulls.sample(self.null_of(column)) {
            Some((index, sample)) => index.credited_shares(sample, &self.scores[start..], out),
            None => self.fill(column, Bound::Lower, start, out),
        }
    }

    /// Adds a weighted sum of the point constraints' columns to `masses`, at the ranks from `start`
    /// on. `room` is as long.
    pub fn add_point_rows(
        &self,
        weights: &[(usize, f64)],
        start: usize,
        masses: &mut [f64],
        room: &mut [f64],
    ) {
        let scores = &self.scores[start..][..masses.len()];
        if self.is_exact
            && self.has_interpolants()
            && self.columns.interpolants[0].add_mixture(weights, scores, masses, room)
        {
            return;
        }
        vectorized(
            #[inline(always)]
            || {
                for &(column, weight) in weights {
                    if let Some(levels) = self.point_rows_on_grid(column) {
                        add_multiple(masses, weight, &levels[start..]);
                    } else {
                        self.fill_point_rows(column, start, room);
                        add_multiple(masses, weight, room);
                    }
                }
            },
        );
    }

    /// Every column of the point constraint at one rank.
    pub fn point_row(&self, rank: usize) -> ShortVec<f64> {
        let mut row = ShortVec::from_elem(0.0, self.width());
        match self.is_exact {
            true => self.fill_across(rank, &mut row),
            false => (row.chunks_mut(1).enumerate())
                .for_each(|(column, level)| self.fill_point_rows(column, rank, level)),
        }
        row
    }

    /// See [`Nulls::span_mass`](super::Nulls::span_mass).
    pub fn span_mass(&self, column: usize, start: TailBounds, end: TailBounds) -> f64 {
        self.columns.nulls.span_mass(self.null_of(column), start, end)
    }

    fn check_envelopes(&self, points: ScoreKind, runtime: Runtime) -> Result<()> {
        let nulls = self.columns.nulls;
        let is_envelope = |&j: &usize| matches!(self.columns.null(j), Null::Envelope { .. });
        for column in (0..self.width()).filter(is_envelope) {
            runtime.map(self.scores.chunks(CHUNK).enumerate(), |(index, scores)| {
                let [upper, lower] = [Bound::Upper, Bound::Lower].map(|side| {
                    let mut levels = vec![0.0; scores.len()];
                    self.fill(column, side, index * CHUNK, &mut levels);
                    levels
                });
                let Some(first) = first_crossing(&lower, &upper) else { return Ok(()) };
                let at = match nulls.alternative {
                    Alternative::Less => scores[first],
                    Alternative::Greater => -scores[first],
                    Alternative::TwoSided { center } => center - scores[first],
                };
                Err(Error::BadNull {
                    null: self.null_of(column),
                    at,
                    fault: Fault::CrossedEnvelope,
                })
            })?;
            if points == ScoreKind::Observed
                && matches!(nulls.alternative, Alternative::TwoSided { .. })
            {
                if nulls.is_custom(self.null_of(column)) {
                    runtime.require_calling_thread()?;
                }
                nulls.check_both_tails(self.null_of(column), &self.probes())?;
            }
        }
        Ok(())
    }

    /// The most extreme scores, and ever fewer of the rest.
    fn probes(&self) -> Vec<f64> {
        let ranks = std::iter::successors(Some(0), |rank| Some(rank + 1 + rank / DENSE_PROBES));
        ranks.map_while(|rank| self.scores.get(rank).copied()).collect()
    }
}
