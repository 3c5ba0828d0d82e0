//! Lower confidence bounds on the sizes of effects, from running the test at one threshold after
//! another.

use super::{Effects, Intervals, PvalueEnd, Region};
use crate::checks::Finding;
use crate::plan::{self, AdaptiveOptions};
use crate::procedures::Procedure;
use crate::support::error::{require, require_len};
use crate::support::limits::MAX_THRESHOLDS;
use crate::support::{Result, Runtime, memory};

/// Each thread tests this many thresholds between two checks of whether any discovery is left.
const THRESHOLDS_AT_ONCE: usize = 4;
const PURPOSE: &str = "the bounds";
/// This is about log10(5). The default step is the power of ten below a fifth of the typical
/// standard error.
const LOG_SE_PER_STEP: f64 = 0.7;
/// The exponent of that step is limited to this size, so that the step is a normal float.
const LARGEST_POWER: i32 = 300;

impl Effects<'_> {
    /// Writes the greatest threshold T at which each row is a discovery beyond (-T, T), where a
    /// row's p-value is its greatest at any threshold up to T. The bound has the estimate's sign,
    /// and is NaN if the row is no discovery at 0. Returns what the checks found, at any threshold.
    ///
    /// The thresholds are the multiples of `step`, or else the numbers with two significant digits,
    /// together with any that are `wanted`. If `adaptive` is `None`, worst-case p-values are used,
    /// and the bounds are the confects of Harrison et al. An infinite estimate has an infinite
    /// bound. The null intervals in `self` are not used.
    pub fn bounds(
        &self,
        (procedure, alpha): (Procedure, f64),
        adaptive: Option<AdaptiveOptions>,
        (step, wanted): (Option<f64>, &[f64]),
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<Vec<Finding>> {
        require_len("the output", out, self.len())?;
        let (estimate, grid) = (self.intervals.estimate, self.grid(step)?);
        // The problem and the strata depend only on whether the null interval is a point.
        let (at_zero, beyond_zero) = (self.beyond(&[0.0, 0.0]), self.beyond(&[-1.0, 1.0]));
        let families = [
            at_zero.as_whole_family(adaptive, runtime)?,
            beyond_zero.as_whole_family(adaptive, runtime)?,
        ];
        // The check for shrinkage counts the estimates near 0, which no threshold changes.
        let near_zero = self.near_zero(runtime)?;
        // Tests at one threshold. Returns the finding, and the rejected `rows` with their p-values.
        let test = |threshold: f64, rows: &[usize]| {
            let (mut p, runtime) = (memory::zeroed(self.len(), 1, PURPOSE)?, runtime.serial());
            let ends = [-threshold, threshold];
            let effects = self.beyond(&ends);
            effects.worst_case(PvalueEnd::Greatest, &mut p, runtime)?;
            let (problem, part) = &families[usize::from(threshold > 0.0)];
            let (problem, summary) =
                effects.check_and_summarise(*problem, part, near_zero.clone(), &mut p, runtime)?;
            let assessment = plan::constrain(&problem, &summary, part, &mut p, runtime)?;
            let (_, cutoff) = procedure.threshold(&p, alpha, runtime)?;
            let kept = rows.iter().map(|&row| (row, p[row])).filter(|&(_, p)| p <= cutoff);
            Ok((assessment.verdict.finding, memory::collect(kept, PURPOSE)?))
        };

        out.fill(f64::NAN);
        let (mut left, mut findings) = (Discoveries::all(self.len())?, Vec::new());
        let any_left = |left: &Discoveries| left.rows.iter().any(|&row| estimate[row].is_finite());
        let mut thresholds = grid.thresholds(wanted);
        while any_left(&left) {
            let next_few: Vec<_> =
                thresholds.by_ref().take(THRESHOLDS_AT_ONCE * runtime.workers()).collect();
            if next_few.is_empty() {
                break;
            }
            let tested = runtime.map(next_few.clone(), |threshold| test(threshold, &left.rows))?;
            for (threshold, (finding, rejected)) in next_few.iter().zip(tested) {
                if any_left(&left) && !findings.contains(&finding) {
                    findings.push(finding);
                }
                left.keep(&rejected);
                // Adaptive p-values, and those that are conditional on a selection, may fall as the
                // threshold rises, and then need a second step-up. Only BH and BY can run on the
                // rows that are left, and the other procedures keep their first decisions.
                let may_fall =
                    adaptive.is_some() || findings.iter().any(|any| any.is_conditional());
                if let Some(on_part) = procedure.for_smallest_of(self.len()).filter(|_| may_fall) {
                    left.step_up(on_part, alpha, runtime)?;
                }
                left.rows.iter().for_each(|&row| out[row] = threshold.copysign(estimate[row]));
            }
        }
        out.iter_mut()
            .zip(estimate)
            .filter(|(_, b)| b.is_infinite())
            .for_each(|(out, b)| *out = *b);
        Ok(findings)
    }

    /// These estimates, tested for lying outside the one interval with these `ends`.
    fn beyond<'b>(&'b self, ends: &'b [f64; 2]) -> Effects<'b> {
        let intervals = Intervals { lo: &ends[..1], hi: &ends[1..], ..self.intervals };
        Effects { intervals, region: Region::Beyond, ..self.clone() }
    }

    fn grid(&self, step: Option<f64>) -> Result<ThresholdGrid> {
        let Intervals { estimate, se, .. } = self.intervals;
        let Some(step) = step else {
            let finite = || se.iter().filter(|se| se.is_finite());
            let typical = finite().map(|se| se.log10()).sum::<f64>() / finite().count() as f64;
            return Ok(ThresholdGrid::TwoDigits {
                power: ((typical - LOG_SE_PER_STEP).floor() as i32)
                    .clamp(-LARGEST_POWER, LARGEST_POWER),
            });
        };
        require!(
            step > 0.0 && step.is_finite(),
            "step must be positive and finite, but is {step:?}"
        );
        let largest =
            estimate.iter().filter(|b| b.is_finite()).fold(0.0, |most, b| b.abs().max(most));
        require!(
            largest / step <= MAX_THRESHOLDS as f64,
            "step={step:?} takes {:.1e} thresholds to reach the estimate {largest:?}, and the limit is \
             {MAX_THRESHOLDS}: use a larger step, or none",
            largest / step
        );
        Ok(ThresholdGrid::Even { step })
    }
}

/// The rows that are still discoveries, in order, and every row's greatest p-value so far.
struct Discoveries {
    rows: Vec<usize>,
    greatest: Vec<f64>,
}

impl Discoveries {
    fn all(n: usize) -> Result<Self> {
        Ok(Self { rows: memory::collect(0..n, PURPOSE)?, greatest: memory::zeroed(n, 1, PURPOSE)? })
    }

    /// Keeps only the rows that are in `rejected`, which must also be in order, and updates their
    /// greatest p-values.
    fn keep(&mut self, rejected: &[(usize, f64)]) {
        let mut rejected = rejected.iter().peekable();
        self.rows.retain(|&row| {
            while rejected.next_if(|&&(other, _)| other < row).is_some() {}
            let entry = rejected.next_if(|&&(other, _)| other == row);
            entry.inspect(|(_, p)| self.greatest[row] = self.greatest[row].max(*p)).is_some()
        });
    }

    /// Runs the step-up procedure again on the greatest p-values. After rows have been dropped, too
    /// few may be left for all of them to be discoveries.
    fn step_up(&mut self, procedure: Procedure, alpha: f64, runtime: Runtime) -> Result<()> {
        let p = memory::collect(self.rows.iter().map(|&row| self.greatest[row]), PURPOSE)?;
        let (_, cutoff) = procedure.threshold(&p, alpha, runtime)?;
        self.rows.retain(|&row| self.greatest[row] <= cutoff);
        Ok(())
    }
}

/// The thresholds to test.
#[derive(Clone, Copy)]
enum ThresholdGrid {
    /// The multiples of `step`.
    Even { step: f64 },
    /// 0 to 99 times 10^`power`, and then 10 to 99 times each higher power.
    TwoDigits { power: i32 },
}

impl ThresholdGrid {
    /// The grid's thresholds, merged with the `wanted` ones, in increasing order.
    fn thresholds(self, wanted: &[f64]) -> impl Iterator<Item = f64> {
        let from = move |k: i32| {
            let (start, next) = (self.threshold(k), self.threshold(k + 1));
            let mut between: Vec<f64> =
                wanted.iter().copied().filter(|&t| start < t && t < next).chain([start]).collect();
            between.sort_unstable_by(f64::total_cmp);
            between.dedup();
            between
        };
        (0..).flat_map(from).take_while(|t| t.is_finite())
    }

    /// The k-th threshold. It divides by a whole number where it can, because that gives 0.3 where
    /// multiplying would give 0.30000000000000004.
    fn threshold(self, k: i32) -> f64 {
        let (count, power) = match self {
            Self::Even { step } if step.recip().round().recip() == step => {
                return f64::from(k) / step.recip().round();
            }
            Self::Even { step } => return f64::from(k) * step,
            Self::TwoDigits { power } if k < 100 => (k, power),
            Self::TwoDigits { power } => (10 + (k - 10) % 90, power + (k - 10) / 90),
        };
        let scale = 10_f64.powi(power.abs());
        if power < 0 { f64::from(count) / scale } else { f64::from(count) * scale }
    }
}
