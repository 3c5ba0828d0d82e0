//! Grows the tree of interpolants in rounds, with one call of each null in each round.

use std::ops::Range;

use super::{Interpolants, Node, Piece};
use crate::special::polynomial::{self, Domain, NODES, TERMS, Terms};
use crate::support::{Result, Runtime, memory, tolerance, vectorized};

/// Scores between two breakpoints. A piece that needs to be shorter costs more than it saves.
pub(crate) const BREAKPOINT_SPACING: usize = 64;

/// Real scores at which each polynomial is checked.
const CHECKS: usize = 2;
const SAMPLES: usize = TERMS + CHECKS;
const NODES_IN_A_CALL: usize = 1 << 10;
/// A round with fewer polynomials than this does not pay for a thread.
const SMALL_ROUND: usize = 1 << 10;

/// The functions that interpolants are fitted to. Each rises with the score.
pub(crate) trait Source: Sync {
    fn width(&self) -> usize;

    /// Whether `evaluate` may be called from any thread.
    fn is_parallel(&self) -> bool;

    /// The factor with which a column's level can let the others be less exact.
    fn importance(&self, column: usize) -> f64;

    /// Writes the levels at increasing scores. Returns false to leave a gap there.
    fn evaluate(&self, column: usize, scores: &[f64], out: &mut [f64]) -> Result<bool>;
}

/// A node that is being fitted.
struct Trial {
    node: usize,
    /// The places of the breakpoints at its two ends.
    ends: [usize; 2],
    /// The increasing scores to evaluate, and the places among them of the checks.
    samples: [f64; SAMPLES],
    checks: [usize; CHECKS],
}

/// A column's turn on a trial, with the relative error that it had on the trial's parent.
#[derive(Clone, Copy)]
struct Turn {
    trial: usize,
    last_error: f64,
}

struct TrialPolynomial {
    chebyshev: Terms,
    least_level: f64,
    at_checks: [f64; CHECKS],
}

enum FitOutcome {
    Fits { terms: Terms, len: usize, error: f64 },
    Split { relative_error: f64 },
    Gap,
}

impl Interpolants {
    /// Fits between the first and the last of `breakpoints`, which are increasing finite scores
    /// from the data. Pieces are cut only at breakpoints.
    pub fn fit(source: &impl Source, breakpoints: &[f64], runtime: Runtime) -> Result<Self> {
        let mut interpolants = Self::default();
        if breakpoints.len() < 2 {
            return Ok(interpolants);
        }
        interpolants.pieces.resize_with(source.width(), Vec::new);
        // No null is smooth enough for the root, so the first round starts below it.
        let root = interpolants.add_node(breakpoints, [0, breakpoints.len() - 1], 0.0);
        let mut trials = Vec::new();
        let first = interpolants.split(&root, breakpoints, &mut trials);
        let turns: Vec<_> = first.map(|trial| Turn { trial, last_error: f64::INFINITY }).collect();
        let mut turns = vec![turns; source.width()];

        while !trials.is_empty() {
            let is_large = turns.iter().map(Vec::len).sum::<usize>() > SMALL_ROUND;
            let runtime = if is_large && source.is_parallel() { runtime } else { runtime.serial() };
            let candidates = runtime.map(turns.iter().enumerate(), |(column, turns)| {
                interpolate(source, column, turns, &trials, runtime)
            })?;
            for (column, (turns, candidates)) in turns.iter().zip(&candidates).enumerate() {
                for (turn, candidate) in turns.iter().zip(candidates) {
                    let share = tolerance::INTERPOLANT_FLOOR * source.importance(column);
                    let floor = &mut interpolants.nodes[trials[turn.trial].node].floor;
                    *floor = floor.max(share * candidate.least_level);
                }
            }
            let outcomes = runtime.map(turns.iter().zip(candidates), |(turns, candidates)| {
                let outcomes = turns.iter().enumerate().map(|(index, turn)| {
                    let trial = &trials[turn.trial];
                    candidates.get(index).map_or(FitOutcome::Gap, |candidate| {
                        candidate.judge(trial, &interpolants.nodes[trial.node], turn.last_error)
                    })
                });
                memory::collect(outcomes, "the interpolants")
            })?;
            trials = interpolants.record(&trials, &mut turns, &outcomes, breakpoints)?;
            runtime.check()?;
        }
        for pieces in &mut interpolants.pieces {
            pieces.sort_unstable_by(|a, b| a.scores.start.total_cmp(&b.scores.start));
            let runs = pieces.chunk_by(|a, b| a.scores.end == b.scores.start);
            let ends = runs.map(|run| run[0].scores.start..run[run.len() - 1].scores.end);
            interpolants.runs.push(memory::collect(ends, "the interpolants")?);
        }
        Ok(interpolants)
    }

    /// Stores a round's polynomials and gaps. Returns the next trials, and sets the turns on them.
    fn record(
        &mut self,
        trials: &[Trial],
        turns: &mut [Vec<Turn>],
        outcomes: &[Vec<FitOutcome>],
        breakpoints: &[f64],
    ) -> Result<Vec<Trial>> {
        let mut next_trials = Vec::new();
        let mut children: Vec<Option<Range<usize>>> = vec![None; trials.len()];
        let mut accepted: Vec<Vec<&[f64]>> = vec![Vec::new(); trials.len()];
        for (column, (turns, outcomes)) in turns.iter_mut().zip(outcomes).enumerate() {
            for (Turn { trial, .. }, outcome) in std::mem::take(turns).into_iter().zip(outcomes) {
                let node = trials[trial].node;
                match *outcome {
                    FitOutcome::Gap => {
                        memory::push(&mut self.nodes[node].gaps, column, "the interpolants")?
                    }
                    FitOutcome::Fits { ref terms, len, error } => {
                        let Node { scores, fitted, .. } = &mut self.nodes[node];
                        let piece =
                            Piece { scores: scores.clone(), node, place: fitted.len(), len };
                        memory::push(&mut self.pieces[column], piece, "the interpolants")?;
                        memory::push(fitted, column, "the interpolants")?;
                        memory::push(&mut accepted[trial], &terms[..len], "the interpolants")?;
                        self.error = self.error.max(error);
                    }
                    FitOutcome::Split { relative_error: last_error } => {
                        memory::reserve(&mut next_trials, 8, "the interpolants")?;
                        memory::reserve(&mut self.nodes, 8, "the interpolants")?;
                        let split = || self.split(&trials[trial], breakpoints, &mut next_trials);
                        for trial in children[trial].get_or_insert_with(split).clone() {
                            memory::push(turns, Turn { trial, last_error }, "the interpolants")?;
                        }
                    }
                }
            }
        }
        for (trial, polynomials) in trials.iter().zip(accepted) {
            let len = polynomials.iter().map(|terms| terms.len()).max().unwrap_or(0);
            let mut all = memory::zeroed(len, polynomials.len(), "the interpolants")?;
            for (place, terms) in polynomials.iter().enumerate() {
                let slots = all[place..].iter_mut().step_by(polynomials.len());
                slots.zip(*terms).for_each(|(slot, term)| *slot = *term);
            }
            self.nodes[trial.node].terms = all;
        }
        Ok(next_trials)
    }

    /// Cuts at the quarters of the scores, which suits smooth levels, and at the middle breakpoint,
    /// which bounds the depth. Returns the places of the parts among `trials`.
    fn split(
        &mut self,
        parent: &Trial,
        breakpoints: &[f64],
        trials: &mut Vec<Trial>,
    ) -> Range<usize> {
        let [first, last] = parent.ends;
        let Node { domain, floor, .. } = self.nodes[parent.node];
        let breakpoint_at = |t: f64| {
            let score = domain.middle + t * domain.radius;
            first + breakpoints[first..last].partition_point(|&breakpoint| breakpoint < score)
        };
        let mut cuts =
            [first, breakpoint_at(-0.5), breakpoint_at(0.0), breakpoint_at(0.5), last].to_vec();
        if cuts.windows(2).any(|cut| 4 * (cut[1] - cut[0]) > 3 * (last - first)) {
            cuts.push(first.midpoint(last));
        }
        cuts.sort_unstable();
        cuts.dedup();
        let (start, first_child) = (trials.len(), self.nodes.len());
        trials
            .extend(cuts.windows(2).map(|cut| self.add_node(breakpoints, [cut[0], cut[1]], floor)));
        self.nodes[parent.node].children = first_child..self.nodes.len();
        start..trials.len()
    }

    fn add_node(&mut self, breakpoints: &[f64], ends: [usize; 2], floor: f64) -> Trial {
        let [first, last] = ends.map(|end| breakpoints[end]);
        let domain = Domain::new(first, last);
        let at = |t: f64| (domain.middle + t * domain.radius).clamp(first, last);
        let mut samples = [first; SAMPLES];
        (1..TERMS - 1).for_each(|node| samples[node] = at(NODES[node]));
        samples[TERMS - 1..].fill(last);
        let checks = std::array::from_fn(|check| {
            let score = match ends[1] - ends[0] {
                ..=CHECKS => at([-0.4, 0.4][check]),
                count => breakpoints[ends[0] + count * (check + 1) / (CHECKS + 1)],
            };
            let place = samples[..TERMS + check].partition_point(|&sample| sample <= score);
            samples[place..].rotate_right(1);
            samples[place] = score;
            place
        });
        self.nodes.push(Node {
            scores: first..if ends[1] + 1 == breakpoints.len() { last.next_up() } else { last },
            domain,
            children: 0..0,
            floor,
            fitted: Vec::new(),
            terms: Vec::new(),
            gaps: Vec::new(),
        });
        Trial { node: self.nodes.len() - 1, ends, samples, checks }
    }
}

/// A candidate for each turn, or for the first few if the source then gives up.
fn interpolate(
    source: &impl Source,
    column: usize,
    turns: &[Turn],
    trials: &[Trial],
    runtime: Runtime,
) -> Result<Vec<TrialPolynomial>> {
    let mut candidates = Vec::new();
    memory::reserve(&mut candidates, turns.len(), "the interpolants")?;
    for turns in turns.chunks(NODES_IN_A_CALL) {
        runtime.check()?;
        let scores: Vec<_> = turns.iter().map(|turn| trials[turn.trial].samples).collect();
        let mut levels = scores.clone();
        if !source.evaluate(column, scores.as_flattened(), levels.as_flattened_mut())? {
            break;
        }
        for (turn, levels) in turns.iter().zip(&levels) {
            let checks = trials[turn.trial].checks;
            let mut places = (0..SAMPLES).filter(|place| !checks.contains(place));
            let at_nodes = std::array::from_fn(|_| places.next().map_or(0.0, |at| levels[at]));
            candidates.push(TrialPolynomial {
                chebyshev: vectorized(
                    #[inline(always)]
                    || polynomial::chebyshev_through(&at_nodes),
                ),
                least_level: levels[0],
                at_checks: checks.map(|place| levels[place]),
            });
        }
    }
    Ok(candidates)
}

impl TrialPolynomial {
    fn judge(&self, trial: &Trial, node: &Node, last_error: f64) -> FitOutcome {
        if node.domain.radius < tolerance::SMALLEST_PRECISE.sqrt() {
            return FitOutcome::Gap;
        }
        let size = self.least_level.max(node.floor).max(f64::MIN_POSITIVE);
        let error: f64 = self.chebyshev[TERMS - 3..].iter().map(|term| term.abs()).sum();
        let relative_error = error / size;
        let has_stalled = relative_error > tolerance::STALLED_ERROR_RATIO * last_error;
        if relative_error
            <= if has_stalled { tolerance::NOISY_INTERPOLANT } else { tolerance::INTERPOLANT }
        {
            let (mut chebyshev, mut len, mut dropped) = (self.chebyshev, TERMS, 0.0);
            while len > 1 && dropped + chebyshev[len - 1].abs() <= tolerance::NEGLIGIBLE_TERM * size
            {
                len -= 1;
                dropped += std::mem::take(&mut chebyshev[len]).abs();
            }
            let terms = vectorized(
                #[inline(always)]
                || polynomial::from_chebyshev(&chebyshev),
            );
            let matches = |(&place, level): (&usize, f64)| {
                let t = node.domain.map(trial.samples[place]);
                (polynomial::value(&terms[..len], t) - level).abs()
                    <= tolerance::INTERPOLANT_CHECK * size
            };
            if trial.checks.iter().zip(self.at_checks).all(matches) {
                return FitOutcome::Fits { terms, len, error: error + dropped };
            }
        }
        match trial.ends[1] - trial.ends[0] {
            1 => FitOutcome::Gap,
            _ => FitOutcome::Split { relative_error },
        }
    }
}
