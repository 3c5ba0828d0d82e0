//! Chi's point constraints: at each observed score, the null mass at or below it is at most a
//! bound.
//!
//! The most violated one is found by branch and bound. Plot a column's tail probability against the
//! bound, over a range of constraints. Its *chord gap* is the most that it rises above the chord between
//! the ends of the range. If the constraints at both ends have more slack than the weighted sum of
//! the gaps, no constraint between them is violated.
//!
//! The search goes by the [indexes](super::point_rows) of the constraints, which are usually their
//! ranks. They are divided into blocks, and each block into leaves. For each block and column, a
//! binary tree holds the gaps of the leaves and of their unions.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use smallvec::SmallVec;

use super::{Constraint, PointRows, Sparse, dot};
use crate::lp::Margins;
use crate::nulls::interpolants::Mixture;
use crate::nulls::{Bound, NullTails};
use crate::support::{Ranking, Result, Runtime, ShortVec, memory, tolerance, vectorized};

/// Every search looks at the end of every block, so there are only about this many. This and the
/// next seven constants were tuned, and affect only speed and memory.
const MOST_BLOCKS: usize = 32;
/// A full block has at least this many leaves.
const LEAST_LEAVES: usize = 8;
/// A leaf has at least this many constraints.
const SHORTEST_LEAF: usize = 32;
/// Stored coefficients are so quick to check that their leaves can be longer.
const STORED_LEAF: usize = 64;
/// With interpolants, one column has at most about this many leaves.
const LEAVES_WITH_INTERPOLANTS: usize = 1 << 14;
/// With interpolants, all the columns together have at most about this many leaves.
const LEAVES_OF_ALL_COLUMNS: usize = 1 << 20;
/// With interpolants, a leaf grows only slowly with the number of columns beyond this many ranks.
const LONG_LEAF: usize = 256;
/// Without an interpolant, this many leaves are evaluated together.
const LEAVES_AT_ONCE: usize = 16;

pub(crate) struct PointConstraints<'a> {
    pub rows: PointRows<'a>,
    leaf_len: usize,
    blocks: Vec<Block>,
    runtime: Runtime<'a>,
}

/// A range of constraints over which the bound rises.
struct Block {
    indexes: Range<usize>,
    /// The number of leaves, which is a power of two.
    leaves: usize,
    tails_at_end: ShortVec<f64>,
    /// The chord gap of the scores themselves on each leaf. An interpolant's chord gap follows from
    /// it.
    score_gaps: OnceLock<Vec<f64>>,
    /// A tree for each column, built when a search first needs it. Most are never needed.
    trees: Vec<LazyTree>,
}

#[derive(Default)]
struct LazyTree {
    is_started: AtomicBool,
    tree: OnceLock<ChordGapTree>,
}

struct ChordGapTree {
    /// The column's tail probability at the ends of the leaves.
    tails: Vec<f64>,
    /// The chord gap of each node, in heap order: node i has the children 2i and 2i + 1.
    gaps: Vec<f64>,
}

impl<'a> PointConstraints<'a> {
    pub(super) fn new(
        ranking: &'a Ranking,
        tails: &'a NullTails<'a>,
        margins: &Margins,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let rows = PointRows::new(ranking, tails, margins, runtime)?;
        let (parts, count) = (rows.parts(), rows.parts()[1].end);
        // Leaves grow with the number of columns, to keep the trees small. Interpolants make long
        // leaves cheap.
        let leaf_len = SHORTEST_LEAF.max(match tails.has_interpolants() {
            true => (count / LEAVES_WITH_INTERPOLANTS.min(LEAVES_OF_ALL_COLUMNS / tails.width()))
                .max((2 * tails.width()).min(LONG_LEAF + tails.width() / 8)),
            false if rows.are_stored() => STORED_LEAF.max(2 * tails.width()),
            false => 2 * tails.width(),
        });
        let leaves = count.div_ceil(MOST_BLOCKS * leaf_len).next_power_of_two();
        let (block_len, mut blocks) = (leaves.max(LEAST_LEAVES) * leaf_len, Vec::new());
        for part in parts {
            for start in part.clone().step_by(block_len) {
                runtime.check()?;
                let indexes = start..part.end.min(start + block_len);
                blocks.push(Block {
                    leaves: indexes.len().div_ceil(leaf_len).next_power_of_two(),
                    tails_at_end: rows.masses_at(indexes.end - 1),
                    score_gaps: OnceLock::new(),
                    trees: (0..tails.width()).map(|_| LazyTree::default()).collect(),
                    indexes,
                });
            }
        }
        Ok(Self { rows, leaf_len, blocks, runtime })
    }

    /// The most violated constraint at `lowest_rank` or above.
    pub(super) fn worst(&self, lowest_rank: usize, weights: &Sparse) -> Result<Option<Constraint>> {
        let (rows, lowest) = (&self.rows, self.rows.first_index_from(lowest_rank));
        let mut search = Search {
            constraints: self,
            weights,
            mixture: Mixture::default(),
            lowest,
            trees: ShortVec::new(),
            worst_ratio: 1.0 + tolerance::SEPARATION,
            index: None,
        };
        let in_range = || self.blocks.iter().filter(|block| block.indexes.end > lowest);
        for block in in_range() {
            search.offer(block.indexes.end - 1, dot(&block.tails_at_end, weights));
        }
        let candidates: SmallVec<[_; MOST_BLOCKS]> =
            in_range().filter(|block| search.may_be_violated(block)).collect();
        // Threads tend to need the same trees at once. Each first builds the trees that no other
        // thread has started, so that they share the work.
        for (block, &(column, _)) in
            candidates.iter().flat_map(|s| weights.iter().map(move |w| (s, w)))
        {
            let is_started = &block.trees[column].is_started;
            if !is_started.load(Relaxed) && !is_started.swap(true, Relaxed) {
                self.runtime.check()?;
                self.tree(block, column);
            }
        }
        candidates.into_iter().for_each(|block| search.search_block(block));
        let mut worst = search.index.map(|index| (index, rows.rank_of(index)));
        // The lowest rank may lie within a step whose own constraint does not apply yet.
        if lowest_rank < rows.ranking.scores().len()
            && rows.first_index_from(lowest_rank + 1) == lowest
        {
            let mass = dot(&rows.masses_at(lowest - 1), weights);
            if mass > search.worst_ratio * rows.bound(lowest_rank) {
                worst = Some((lowest - 1, lowest_rank));
            }
        }
        Ok(worst.map(|(index, rank)| {
            Constraint::new(rows.masses_at(index).into_iter(), rows.bound(rank), Some(rank))
        }))
    }

    /// The index at which a leaf starts, and at which the leaf before it ends.
    #[inline]
    fn leaf_start(&self, block: &Block, leaf: usize) -> usize {
        (block.indexes.start + leaf * self.leaf_len).min(block.indexes.end - 1)
    }

    fn tree<'s>(&self, block: &'s Block, column: usize) -> &'s ChordGapTree {
        let build = || {
            vectorized(
                #[inline(always)]
                || self.build_tree(block, column),
            )
        };
        block.trees[column].tree.get_or_init(build)
    }

    #[inline(always)]
    fn build_tree(&self, block: &Block, column: usize) -> ChordGapTree {
        let leaves = block.leaves;
        let mut tree = ChordGapTree { tails: vec![0.0; leaves + 1], gaps: vec![0.0; 2 * leaves] };
        let (scores, mut tails, mut bounds) = (self.rows.ranking.scores(), Vec::new(), Vec::new());
        let mut leaf = 0;
        while leaf < leaves {
            let start = self.leaf_start(block, leaf);
            let (len, interpolant) = match self.rows.tails().has_interpolants() {
                true => self.rows.tails().first_run(column, Bound::Lower, start..block.indexes.end),
                false => (block.indexes.end - start, None),
            };
            let covered =
                (leaf..leaves).take_while(|&l| self.leaf_start(block, l + 1) < start + len);
            let end = leaf + covered.count();
            if let Some(interpolant) = interpolant.filter(|_| end > leaf) {
                let at: Vec<f64> =
                    (leaf..=end).map(|l| scores[self.leaf_start(block, l)]).collect();
                interpolant.fill(&at, &mut tree.tails[leaf..=end]);
                let (factor, score_gaps) = (interpolant.chord_gap_factor(), self.score_gaps(block));
                for (leaf, at) in (leaf..).zip(at.windows(2)).filter(|(_, at)| at[1] > at[0]) {
                    let (run, rise) = (at[1] - at[0], tree.tails[leaf + 1] - tree.tails[leaf]);
                    tree.gaps[leaves + leaf] =
                        factor * run * run + rise.abs() / run * score_gaps[leaf];
                }
                leaf = end;
                continue;
            }
            let end = end.clamp(leaf + 1, leaf + LEAVES_AT_ONCE);
            tails.resize(self.leaf_start(block, end) + 1 - start, 0.0);
            bounds.resize(tails.len(), 0.0);
            self.rows.fill_column_at(column, start, &mut tails);
            self.rows.fill_bounds_at(start, &mut bounds);
            for leaf in leaf..end {
                let [first, last] = [leaf, leaf + 1].map(|l| self.leaf_start(block, l) - start);
                (tree.tails[leaf], tree.tails[leaf + 1]) = (tails[first], tails[last]);
                tree.gaps[leaves + leaf] = chord_gap(&bounds[first..=last], &tails[first..=last]);
            }
            leaf = end;
        }
        let point = |leaf| (self.rows.bound_at(self.leaf_start(block, leaf)), tree.tails[leaf]);
        let points: Vec<_> = (0..=leaves).map(point).collect();
        for node in 1..leaves {
            let span = leaves >> node.ilog2();
            let first = node * span - leaves;
            let above = above_chord(points[first], points[first + span]);
            tree.gaps[node] = (first..first + span)
                .map(|leaf| {
                    above(points[leaf]).max(above(points[leaf + 1])) + tree.gaps[leaves + leaf]
                })
                .fold(0.0, f64::max);
        }
        tree
    }

    #[inline(always)]
    fn score_gaps<'s>(&self, block: &'s Block) -> &'s [f64] {
        let mut bounds = Vec::new();
        let of_leaf = |leaf| {
            let ranks = self.leaf_start(block, leaf)..self.leaf_start(block, leaf + 1) + 1;
            bounds.resize(ranks.len(), 0.0);
            vectorized(
                #[inline(always)]
                || {
                    self.rows.fill_bounds(ranks.start, &mut bounds);
                    chord_gap(&bounds, &self.rows.ranking.scores()[ranks])
                },
            )
        };
        block.score_gaps.get_or_init(|| (0..block.leaves).map(of_leaf).collect())
    }
}

/// How far the highest of some points lies above the line through the first and the last.
#[inline(always)]
fn chord_gap(x: &[f64], y: &[f64]) -> f64 {
    let above = above_chord((x[0], y[0]), (x[x.len() - 1], y[y.len() - 1]));
    // Positive floats order as their bits do, and a maximum of integers vectorises.
    let bits = x.iter().zip(y).map(|(&x, &y)| above((x, y)).to_bits() as i64).fold(0, i64::max);
    f64::from_bits(bits as u64)
}

/// How far a point lies above the line through two others.
#[inline(always)]
fn above_chord((x0, y0): (f64, f64), (x1, y1): (f64, f64)) -> impl Fn((f64, f64)) -> f64 {
    let slope = if x1 > x0 { (y1 - y0) / (x1 - x0) } else { 0.0 };
    move |(x, y)| y - y0 - slope * (x - x0)
}

/// The state of one search for the most violated constraint.
struct Search<'a> {
    constraints: &'a PointConstraints<'a>,
    weights: &'a Sparse,
    mixture: Mixture,
    lowest: usize,
    /// The current block's trees, each with its weight.
    trees: ShortVec<(&'a ChordGapTree, f64)>,
    /// The largest ratio of mass to bound so far. `index` is where it was found.
    worst_ratio: f64,
    index: Option<usize>,
}

impl<'a> Search<'a> {
    /// Notes the constraint at `index` if it is the most violated so far.
    #[inline]
    fn offer(&mut self, index: usize, mass: f64) {
        let bound = self.constraints.rows.bound_at(index);
        if mass > self.worst_ratio * bound && index >= self.lowest {
            (self.worst_ratio, self.index) = (mass / bound, Some(index));
        }
    }

    fn may_be_violated(&self, block: &Block) -> bool {
        let least_bound = self.constraints.rows.bound_at(block.indexes.start.max(self.lowest));
        dot(&block.tails_at_end, self.weights) > self.worst_ratio * least_bound
    }

    fn search_block(&mut self, block: &'a Block) {
        let constraints = self.constraints;
        self.trees.clear();
        self.trees
            .extend(self.weights.iter().map(|&(j, weight)| (constraints.tree(block, j), weight)));
        let ends = [0, block.leaves].map(|leaf| self.end(block, leaf));
        self.search_node(block, 1, ends);
    }

    fn end(&mut self, block: &Block, leaf: usize) -> RangeEnd {
        let index = self.constraints.leaf_start(block, leaf);
        let mass = self.trees.iter().map(|(tree, weight)| weight * tree.tails[leaf]).sum();
        self.offer(index, mass);
        RangeEnd { leaf, index, mass, bound: self.constraints.rows.bound_at(index) }
    }

    fn search_node(&mut self, block: &Block, node: usize, [first, last]: [RangeEnd; 2]) {
        let excess = |end: RangeEnd| end.mass - self.worst_ratio * end.bound;
        let (at_first, at_last) = (excess(first), excess(last));
        let gap: f64 = self.trees.iter().map(|(tree, weight)| weight * tree.gaps[node]).sum();
        if last.index <= self.lowest || at_first.max(at_last) + gap <= 0.0 {
            return;
        }
        if node >= block.leaves {
            return self.scan(self.lowest.max(first.index + 1)..last.index);
        }
        let middle = self.end(block, first.leaf.midpoint(last.leaf));
        let mut halves = [(2 * node, [first, middle]), (2 * node + 1, [middle, last])];
        if at_last > at_first {
            halves.reverse();
        }
        for (child, ends) in halves {
            self.search_node(block, child, ends);
        }
    }

    /// Checks the constraint at each of `indexes` directly.
    fn scan(&mut self, indexes: Range<usize>) {
        memory::with_zeros(2 * indexes.len(), |scratch| {
            let (masses, bounds) = scratch.split_at_mut(indexes.len());
            self.constraints.rows.add_masses_at(
                (self.weights, &mut self.mixture),
                indexes.start,
                masses,
                bounds,
            );
            let is_violated = vectorized(
                #[inline(always)]
                || {
                    self.constraints.rows.fill_bounds_at(indexes.start, bounds);
                    let pairs = masses.iter().zip(&*bounds);
                    pairs.fold(false, |any, (&mass, bound)| any | (mass > self.worst_ratio * bound))
                },
            );
            if is_violated {
                indexes.zip(&*masses).for_each(|(index, &mass)| self.offer(index, mass));
            }
        });
    }
}

/// One end of a node's range.
#[derive(Clone, Copy)]
struct RangeEnd {
    leaf: usize,
    index: usize,
    mass: f64,
    bound: f64,
}
