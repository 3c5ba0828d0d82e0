//! Coasts over a whole segment of ranks at once, at a cost that hardly grows with the columns.
//!
//! The weights are optimal while no column and no active constraint has a positive *profit*: its
//! reduced cost, or minus its dual. Profits are linear in the objective, so on a segment they are
//! polynomials. Most are cleared for the whole segment from their terms. Only the rest, the
//! *suspects*, are priced rank by rank.
//!
//! A slide puts a new record in the basis. Let pull(t) be how fast the level of the mixture falls
//! along the edge. With the record at r, a profit becomes profit(t) - pull(t) profit(r)/pull(r).
//! That is never positive at a t below r if profit/pull rises with t.

use std::ops::Range;

use super::coast::Coast;
use crate::lp::constraints::PointConstraints;
use crate::nulls::interpolants::Segment;
use crate::special::polynomial::{self, values_in_place};
use crate::support::tolerance;

/// A stride takes its ranks a *lap* at a time. The first laps are short, since many strides are.
const FIRST_LAP: usize = 64;
const LAP: usize = 512;

/// Why a stride ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Halt {
    /// It ran out of ranks.
    End,
    /// The next point constraint cuts the weights off, and needs a single step.
    Constraint,
    /// The weights are not optimal at the next rank.
    Profit,
}

/// What a stride did.
pub(super) struct Strode {
    /// The least rank that has its value.
    pub done: usize,
    pub halt: Halt,
    /// The rank of the last record, and how much further along the edge it lies.
    pub record: Option<(usize, f64)>,
}

pub(super) struct Stride<'a> {
    segment: &'a Segment<'a>,
    /// The level of the mixture with the present weights.
    level: Vec<f64>,
    /// The constant 1 if there is no edge.
    pull: Vec<f64>,
    /// How much further the weights may slide.
    reach: f64,
    /// The share of the level that a profit may come to.
    allowance: f64,
    /// Their polynomials, one after another.
    suspects: Vec<f64>,
}

impl<'a> Stride<'a> {
    /// Screens every column and active constraint, for the ranks of the segment below `end`. Unless
    /// it `slides`, the stride stops at the first point constraint that cuts the weights off.
    #[inline(always)]
    pub fn new(coast: &mut Coast, segment: &'a Segment<'a>, end: usize, slides: bool) -> Self {
        let level = segment.mixture(coast.weights());
        let (pull, reach) = match coast.edge() {
            Some((direction, reach)) => (
                segment.mixture(direction).iter().map(|term| -term).collect(),
                if slides { reach } else { 0.0 },
            ),
            None => (vec![1.0], 0.0),
        };
        let (profits, allowance) = coast.profits(&segment.terms);
        let mut stride = Self { segment, level, pull, reach, allowance, suspects: Vec::new() };
        stride.screen(&profits, segment.variable_at(end - 1));
        stride
    }

    pub fn count_suspects(&self) -> usize {
        self.suspects.len() / self.level.len()
    }

    /// `profits` is laid out power after power.
    #[inline(always)]
    fn screen(&mut self, profits: &[f64], top: f64) {
        let width = profits.len() / self.level.len();
        let at_start = |terms: &[f64]| polynomial::value(terms, -1.0);
        let allowed = self.allowance * (at_start(&self.level) - self.reach * at_start(&self.pull));
        let powers = || self.pull.iter().enumerate().skip(1);
        let pull_swing: f64 = powers().map(|(_, term)| term.abs()).sum();
        let pull_slope: f64 = powers().map(|(power, term)| power as f64 * term.abs()).sum();
        let (least_pull, most_pull) = (self.pull[0] - pull_swing, self.pull[0] + pull_swing);

        // With rest = profit - pull profit(0)/pull(0), the ratio rises where rest/pull does.
        let mut sums = vec![0.0; 4 * width];
        let (highest, sums) = sums.split_at_mut(width);
        let (rest_swing, sums) = sums.split_at_mut(width);
        let (rest_slope, at_top) = sums.split_at_mut(width);
        let constants = &profits[..width];
        highest.copy_from_slice(constants);
        for (power, terms) in profits.chunks_exact(width).enumerate().skip(1) {
            let share = self.pull.get(power).map_or(0.0, |term| term / self.pull[0]);
            for j in 0..width {
                let rest = terms[j] - share * constants[j];
                highest[j] += terms[j].abs();
                rest_swing[j] += rest.abs();
                rest_slope[j] += if power == 1 { rest } else { -(power as f64) * rest.abs() };
            }
        }
        polynomial::values_across(profits, top, at_top);

        // The segment's variable runs over [-1, 1], where no power exceeds 1 in size. So there
        // |rest| <= rest_swing, rest' >= rest_slope and |pull'| <= pull_slope, and
        //
        //     (profit/pull)' = (rest' - rest pull'/pull)/pull >= -fall/least_pull.
        //
        // Over a length of at most 2, the ratio thus drops by at most 2 fall/least_pull. With a
        // record at r, the profit at t below it is pull(t) (ratio(t) - ratio(r)), which is at most
        // 2 fall spread. With no record yet it is pull(t) ratio(t), and ratio(t) is at most that
        // drop above ratio(top), which adds at_top spread. `allowed` is the allowance on the least
        // value of the stride: that at the segment's start, with the weights slid all the way.
        let spread = most_pull / least_pull;
        let is_clear = |j: usize| {
            let fall = (rest_swing[j] * pull_slope / least_pull - rest_slope[j]).max(0.0);
            let rises = least_pull > 0.0 && (2.0 * fall + at_top[j].max(0.0)) * spread <= allowed;
            rises || self.reach == 0.0 && highest[j] <= allowed
        };
        for column in (0..width).filter(|&column| !is_clear(column)) {
            self.suspects.extend(profits[column..].iter().step_by(width));
        }
    }

    /// Writes the optimum at each of `ranks`, from the last, to the same place in `values`.
    #[inline(always)]
    pub fn run(
        &self,
        lap: &mut Lap,
        ranks: Range<usize>,
        points: Option<&PointConstraints>,
        values: &mut [f64],
    ) -> Strode {
        let mut certified_in_segments = Strode { done: ranks.end, halt: Halt::End, record: None };
        let mut len = FIRST_LAP;
        while certified_in_segments.halt == Halt::End && certified_in_segments.done > ranks.start {
            let start = ranks.start.max(certified_in_segments.done.saturating_sub(len));
            let out = &mut values[start - ranks.start..certified_in_segments.done - ranks.start];
            let record = certified_in_segments.record;

            self.evaluate(lap, start, out);
            let feasible_from = self.slide(lap, points, start, record, out);
            let optimal_from = self.price_suspects(lap, record, feasible_from, out);

            certified_in_segments.done = start + optimal_from;
            if let Some(&at) = lap.records[..out.len()].get(optimal_from)
                && let Some(&distance) = lap.needed[..out.len()].get(at as usize)
            {
                certified_in_segments.record = Some((start + at as usize, distance));
            }
            if optimal_from > 0 {
                certified_in_segments.halt =
                    if optimal_from > feasible_from { Halt::Profit } else { Halt::Constraint };
            }
            len = LAP.min(2 * len);
        }
        certified_in_segments
    }

    #[inline(always)]
    fn evaluate(&self, lap: &mut Lap, start: usize, levels: &mut [f64]) {
        let (places, pulls) = (&mut lap.places[..levels.len()], &mut lap.pulls[..levels.len()]);
        self.segment.fill_variable(start, places);
        for (terms, out) in [(&self.level, levels), (&self.pull, pulls)] {
            out.copy_from_slice(places);
            values_in_place(terms, out);
        }
    }

    /// Turns the levels into values. Returns the first place from which the weights are feasible.
    #[inline(always)]
    fn slide(
        &self,
        lap: &mut Lap,
        points: Option<&PointConstraints>,
        start: usize,
        record: Option<(usize, f64)>,
        levels: &mut [f64],
    ) -> usize {
        let len = levels.len();
        let (needed, pulls, records) =
            (&mut lap.needed[..len], &lap.pulls[..len], &mut lap.records[..len]);
        records.fill(EARLIER);
        match points {
            Some(points) => points.fill_bounds(start, needed),
            None => needed.fill(f64::INFINITY),
        }
        let mut is_blocked = false;
        for ((needed, &level), &pull) in needed.iter_mut().zip(&*levels).zip(pulls) {
            let distance = (level - *needed) / pull;
            let is_usable = (pull > 0.0) & (level > tolerance::SMALLEST_PRECISE);
            *needed = if is_usable { distance } else { f64::INFINITY };
            is_blocked |= *needed > self.reach;
        }
        let blocked =
            is_blocked.then(|| needed.iter().rposition(|&distance| distance > self.reach));
        let first = blocked.flatten().map_or(0, |at| at + 1);
        if self.reach > 0.0 {
            // Positive floats order as their bits do, and integers are compared without a branch.
            let mut furthest = record.map_or(0.0, |(_, distance)| distance).to_bits() as i64;
            let mut latest = EARLIER;
            for at in (first..len).rev() {
                let bits = needed[at].to_bits() as i64;
                latest = std::hint::select_unpredictable(bits > furthest, at as u16, latest);
                furthest = furthest.max(bits);
                records[at] = latest;
                levels[at] -= f64::from_bits(furthest as u64) * pulls[at];
            }
        }
        first
    }

    /// Returns the first place, at least `first`, from which no suspect has a profit.
    #[inline(always)]
    fn price_suspects(
        &self,
        lap: &mut Lap,
        record: Option<(usize, f64)>,
        mut first: usize,
        values: &[f64],
    ) -> usize {
        let len = values.len();
        let Lap { places, pulls, records, ratios, profits, .. } = lap;
        for terms in self.suspects.chunks_exact(self.level.len()) {
            ratios[..len].copy_from_slice(&places[..len]);
            values_in_place(terms, &mut ratios[..len]);
            profits[..len].copy_from_slice(&ratios[..len]);
            if self.reach > 0.0 {
                ratios[..len].iter_mut().zip(&*pulls).for_each(|(ratio, pull)| *ratio /= pull);
                ratios[EARLIER as usize] = record.map_or(0.0, |(rank, _)| {
                    let t = self.segment.variable_at(rank);
                    polynomial::value(terms, t) / polynomial::value(&self.pull, t)
                });
                (0..len).for_each(|at| profits[at] -= pulls[at] * ratios[records[at] as usize]);
            }
            let is_within = |at: usize| profits[at] <= self.allowance * values[at];
            if !(first..len).fold(true, |all, at| all & is_within(at)) {
                first = (first..len).rfind(|&at| !is_within(at)).map_or(first, |at| at + 1);
            }
        }
        first
    }
}

/// The place that stands for a record from before the lap.
const EARLIER: u16 = LAP as u16;

/// For each rank of a lap: the segment's variable, the pull, how far its constraint needs the
/// weights to slide, the place of the record that holds them, and one suspect's profit, alone and
/// over the pull.
pub(super) struct Lap {
    places: [f64; LAP],
    pulls: [f64; LAP],
    needed: [f64; LAP],
    records: [u16; LAP],
    profits: [f64; LAP],
    ratios: [f64; LAP + 1],
}

impl Lap {
    pub fn new() -> Box<Self> {
        Box::new(Self {
            places: [0.0; LAP],
            pulls: [0.0; LAP],
            needed: [0.0; LAP],
            records: [EARLIER; LAP],
            profits: [0.0; LAP],
            ratios: [0.0; LAP + 1],
        })
    }
}
