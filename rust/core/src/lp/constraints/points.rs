//! Chi's point constraints: at each observed score, the null mass below it is at most a bound.
//!
//! The worst is found by branch and bound. Over a range of ranks, a column's level is a straight
//! line in the bound, plus at most a *bulge*. So if the two ends of the range leave room for the
//! weighted bulges, no constraint between them is violated.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use smallvec::SmallVec;

use super::{Constraint, Sparse, dot};
use crate::lp::Margins;
use crate::nulls::{Bound, NullTails};
use crate::support::{Ranking, Result, Runtime, ShortVec, memory, tolerance, vectorized};

const MOST_BLOCKS: usize = 32;
const LEAST_LEAVES: usize = 8;
const SHORTEST_LEAF: usize = 32;
const LEAVES_WITH_INTERPOLANTS: usize = 1 << 14;
const LEAVES_OF_ALL_COLUMNS: usize = 1 << 20;

pub(crate) struct PointConstraints<'a> {
    ranking: &'a Ranking,
    levels: &'a NullTails<'a>,
    /// The bounds of the first ranks, which are gamma quantiles.
    tail_bounds: Vec<f64>,
    epsilon: f64,
    share_of_one: f64,
    leaf_len: usize,
    blocks: Vec<RankBlock>,
    runtime: Runtime<'a>,
}

/// A range of ranks over which the bound rises.
struct RankBlock {
    ranks: Range<usize>,
    /// A power of two.
    leaves: usize,
    levels_at_end: ShortVec<f64>,
    /// The bulge of the scores themselves on each leaf, from which that of a interpolant follows.
    score_bulges: OnceLock<Vec<f64>>,
    /// One for each column, built when a search first needs it. Most never are.
    trees: Vec<LazyTree>,
}

#[derive(Default)]
struct LazyTree {
    is_claimed: AtomicBool,
    tree: OnceLock<BulgeTree>,
}

struct BulgeTree {
    /// The column's level at the ends of the leaves.
    levels: Vec<f64>,
    /// In heap order: node i has the children 2i and 2i + 1.
    bulges: Vec<f64>,
}

impl<'a> PointConstraints<'a> {
    pub(super) fn new(
        ranking: &'a Ranking,
        levels: &'a NullTails<'a>,
        margins: &Margins,
        runtime: Runtime<'a>,
    ) -> Result<Self> {
        let (n, ranks) = (ranking.observations(), ranking.scores().len());
        let tail_count = margins.tail_count(n);
        let tail_bounds = ((0..ranks).map(|rank| ranking.count_through(rank)))
            .take_while(|&count| count <= tail_count)
            .map(|count| runtime.check().map(|()| margins.point_bound(count, n)))
            .collect::<Result<Vec<_>>>()?;
        let tail = tail_bounds.len();
        // Leaves grow with the width, to keep the trees small. Interpolants make long leaves cheap.
        let leaf_len = SHORTEST_LEAF.max(match levels.has_interpolants() {
            true => (ranks / LEAVES_WITH_INTERPOLANTS.min(LEAVES_OF_ALL_COLUMNS / levels.width()))
                .max((2 * levels.width()).min(256 + levels.width() / 8)),
            false => 2 * levels.width(),
        });
        let epsilon = margins.epsilon(n);
        let mut constraints = Self {
            ranking,
            levels,
            tail_bounds,
            epsilon,
            share_of_one: (n as f64).recip(),
            leaf_len,
            blocks: vec![],
            runtime,
        };

        let leaves = ranks.div_ceil(MOST_BLOCKS * leaf_len).next_power_of_two();
        let block_len = leaves.max(LEAST_LEAVES) * leaf_len;
        for part in [0..tail, tail..ranks] {
            for start in part.clone().step_by(block_len) {
                runtime.check()?;
                let ranks = start..part.end.min(start + block_len);
                constraints.blocks.push(RankBlock {
                    leaves: ranks.len().div_ceil(leaf_len).next_power_of_two(),
                    levels_at_end: levels.point_masses(ranks.end - 1),
                    score_bulges: OnceLock::new(),
                    trees: (0..levels.width()).map(|_| LazyTree::default()).collect(),
                    ranks,
                });
            }
        }
        Ok(constraints)
    }

    pub fn levels(&self) -> &NullTails<'a> {
        self.levels
    }

    #[inline(always)]
    pub fn bound(&self, rank: usize) -> f64 {
        match self.tail_bounds.get(rank) {
            Some(&bound) => bound,
            None => self.bound_for(self.ranking.count_through(rank)),
        }
    }

    /// Beyond the tail. Counts fit in 32 bits, which convert in vectors.
    #[inline(always)]
    fn bound_for(&self, count: usize) -> f64 {
        f64::from(count as i32) * self.share_of_one + self.epsilon
    }

    #[inline(always)]
    pub fn fill_bounds(&self, start: usize, out: &mut [f64]) {
        let places = out.iter_mut().enumerate();
        if start >= self.tail_bounds.len() && !self.ranking.has_ties() {
            places.for_each(|(offset, bound)| *bound = self.bound_for(start + offset + 1));
        } else {
            places.for_each(|(offset, bound)| *bound = self.bound(start + offset));
        }
    }

    /// The worst violated constraint at `lowest` or above.
    pub(super) fn worst(&self, lowest: usize, weights: &Sparse) -> Result<Option<Constraint>> {
        let mut search = Search {
            constraints: self,
            weights,
            lowest,
            trees: ShortVec::new(),
            load: 1.0 + tolerance::SEPARATION,
            rank: None,
        };
        let live = || self.blocks.iter().filter(|block| block.ranks.end > lowest);
        for block in live() {
            search.offer(block.ranks.end - 1, dot(&block.levels_at_end, weights));
        }
        let suspects: SmallVec<[_; MOST_BLOCKS]> =
            live().filter(|block| search.may_be_violated(block)).collect();
        // Threads tend to need the same trees at once. Claims share out the building.
        for (block, &(column, _)) in
            suspects.iter().flat_map(|s| weights.iter().map(move |w| (s, w)))
        {
            let is_claimed = &block.trees[column].is_claimed;
            if !is_claimed.load(Relaxed) && !is_claimed.swap(true, Relaxed) {
                self.runtime.check()?;
                self.tree(block, column);
            }
        }
        suspects.into_iter().for_each(|block| search.search_block(block));
        let row = |rank| {
            Constraint::new(
                self.levels.point_masses(rank).into_iter(),
                self.bound(rank),
                Some(rank),
            )
        };
        Ok(search.rank.map(row))
    }

    /// The rank at which a leaf starts, and the one before it ends.
    #[inline]
    fn leaf_start(&self, block: &RankBlock, leaf: usize) -> usize {
        (block.ranks.start + leaf * self.leaf_len).min(block.ranks.end - 1)
    }

    fn tree<'s>(&self, block: &'s RankBlock, column: usize) -> &'s BulgeTree {
        let build = || {
            vectorized(
                #[inline(always)]
                || self.build_tree(block, column),
            )
        };
        block.trees[column].tree.get_or_init(build)
    }

    #[inline(always)]
    fn build_tree(&self, block: &RankBlock, column: usize) -> BulgeTree {
        let leaves = block.leaves;
        let mut tree = BulgeTree { levels: vec![0.0; leaves + 1], bulges: vec![0.0; 2 * leaves] };
        let (scores, mut levels, mut bounds) = (self.ranking.scores(), Vec::new(), Vec::new());
        let mut leaf = 0;
        while leaf < leaves {
            let start = self.leaf_start(block, leaf);
            let (len, interpolant) = match self.levels.has_interpolants() {
                true => self.levels.first_run(column, Bound::Lower, start..block.ranks.end),
                false => (block.ranks.end - start, None),
            };
            let covered =
                (leaf..leaves).take_while(|&l| self.leaf_start(block, l + 1) < start + len);
            let end = leaf + covered.count();
            if let Some(interpolant) = interpolant.filter(|_| end > leaf) {
                let at: Vec<f64> =
                    (leaf..=end).map(|l| scores[self.leaf_start(block, l)]).collect();
                interpolant.fill(&at, &mut tree.levels[leaf..=end]);
                let (chord_gap_factor, score_bulges) =
                    (interpolant.chord_gap_factor(), self.score_bulges(block));
                for (leaf, at) in (leaf..).zip(at.windows(2)).filter(|(_, at)| at[1] > at[0]) {
                    let (run, rise) = (at[1] - at[0], tree.levels[leaf + 1] - tree.levels[leaf]);
                    tree.bulges[leaves + leaf] =
                        chord_gap_factor * run * run + rise.abs() / run * score_bulges[leaf];
                }
                leaf = end;
                continue;
            }
            let end = end.clamp(leaf + 1, leaf + 16);
            levels.resize(self.leaf_start(block, end) + 1 - start, 0.0);
            bounds.resize(levels.len(), 0.0);
            self.levels.fill_point_column(column, start, &mut levels);
            self.fill_bounds(start, &mut bounds);
            for leaf in leaf..end {
                let [first, last] = [leaf, leaf + 1].map(|l| self.leaf_start(block, l) - start);
                (tree.levels[leaf], tree.levels[leaf + 1]) = (levels[first], levels[last]);
                tree.bulges[leaves + leaf] = bulge(&bounds[first..=last], &levels[first..=last]);
            }
            leaf = end;
        }
        let point = |leaf| (self.bound(self.leaf_start(block, leaf)), tree.levels[leaf]);
        let points: Vec<_> = (0..=leaves).map(point).collect();
        for node in 1..leaves {
            let span = leaves >> node.ilog2();
            let first = node * span - leaves;
            let above = above_chord(points[first], points[first + span]);
            tree.bulges[node] = (first..first + span)
                .map(|leaf| {
                    above(points[leaf]).max(above(points[leaf + 1])) + tree.bulges[leaves + leaf]
                })
                .fold(0.0, f64::max);
        }
        tree
    }

    #[inline(always)]
    fn score_bulges<'s>(&self, block: &'s RankBlock) -> &'s [f64] {
        let mut bounds = Vec::new();
        let of_leaf = |leaf| {
            let ranks = self.leaf_start(block, leaf)..self.leaf_start(block, leaf + 1) + 1;
            bounds.resize(ranks.len(), 0.0);
            vectorized(
                #[inline(always)]
                || {
                    self.fill_bounds(ranks.start, &mut bounds);
                    bulge(&bounds, &self.ranking.scores()[ranks])
                },
            )
        };
        block.score_bulges.get_or_init(|| (0..block.leaves).map(of_leaf).collect())
    }
}

/// How far the highest of some points lies above the line through the first and the last.
#[inline(always)]
fn bulge(x: &[f64], y: &[f64]) -> f64 {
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

struct Search<'a> {
    constraints: &'a PointConstraints<'a>,
    weights: &'a Sparse,
    lowest: usize,
    /// The current block's trees, each with its weight.
    trees: ShortVec<(&'a BulgeTree, f64)>,
    /// The largest ratio of mass to bound so far, and where it was.
    load: f64,
    rank: Option<usize>,
}

impl<'a> Search<'a> {
    #[inline]
    fn offer(&mut self, rank: usize, mass: f64) {
        let bound = self.constraints.bound(rank);
        if mass > self.load * bound && rank >= self.lowest {
            (self.load, self.rank) = (mass / bound, Some(rank));
        }
    }

    fn may_be_violated(&self, block: &RankBlock) -> bool {
        let least_bound = self.constraints.bound(block.ranks.start.max(self.lowest));
        dot(&block.levels_at_end, self.weights) > self.load * least_bound
    }

    fn search_block(&mut self, block: &'a RankBlock) {
        let constraints = self.constraints;
        self.trees.clear();
        self.trees
            .extend(self.weights.iter().map(|&(j, weight)| (constraints.tree(block, j), weight)));
        let ends = [0, block.leaves].map(|leaf| self.end(block, leaf));
        self.search_node(block, 1, ends);
    }

    fn end(&mut self, block: &RankBlock, leaf: usize) -> RangeEnd {
        let rank = self.constraints.leaf_start(block, leaf);
        let mass = self.trees.iter().map(|(tree, weight)| weight * tree.levels[leaf]).sum();
        self.offer(rank, mass);
        RangeEnd { leaf, rank, mass, bound: self.constraints.bound(rank) }
    }

    fn search_node(&mut self, block: &RankBlock, node: usize, [first, last]: [RangeEnd; 2]) {
        let excess = |end: RangeEnd| end.mass - self.load * end.bound;
        let (at_first, at_last) = (excess(first), excess(last));
        let bulge: f64 = self.trees.iter().map(|(tree, weight)| weight * tree.bulges[node]).sum();
        if last.rank <= self.lowest || at_first.max(at_last) + bulge <= 0.0 {
            return;
        }
        if node >= block.leaves {
            return self.scan(self.lowest.max(first.rank + 1)..last.rank);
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

    fn scan(&mut self, ranks: Range<usize>) {
        memory::with_zeros(2 * ranks.len(), |room| {
            let (masses, bounds) = room.split_at_mut(ranks.len());
            self.constraints.levels.add_point_masses(self.weights, ranks.start, masses, bounds);
            let is_violated = vectorized(
                #[inline(always)]
                || {
                    self.constraints.fill_bounds(ranks.start, bounds);
                    let pairs = masses.iter().zip(&*bounds);
                    pairs.fold(false, |any, (&mass, bound)| any | (mass > self.load * bound))
                },
            );
            if is_violated {
                ranks.zip(&*masses).for_each(|(rank, &mass)| self.offer(rank, mass));
            }
        });
    }
}

/// One end of a node's range.
#[derive(Clone, Copy)]
struct RangeEnd {
    leaf: usize,
    rank: usize,
    mass: f64,
    bound: f64,
}
