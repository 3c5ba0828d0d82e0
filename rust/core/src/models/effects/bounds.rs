//! How large each effect is at least: the test, run at one threshold after another.

use super::{Effects, Intervals, PvalueEnd, Region};
use crate::checks::Finding;
use crate::plan::{self, AdaptiveOptions};
use crate::procedures::Procedure;
use crate::support::error::{require, require_len};
use crate::support::limits::MAX_THRESHOLDS;
use crate::support::{Result, Runtime, memory};

/// Thresholds that each thread tests between two looks at whether any discovery is left.
const THRESHOLDS_AT_ONCE: usize = 4;
const PURPOSE: &str = "the bounds";

impl Effects<'_> {
    /// Writes the greatest threshold T at which a row is a discovery beyond (-T, T), when each
    /// p-value is the row's greatest at any threshold up to T. It has the estimate's sign, and is
    /// NaN for no discovery at 0. Returns what the checks of the data found, at any threshold.
    ///
    /// The thresholds are the multiples of `step`, or else numbers with two significant digits, and
    /// any that are `wanted` besides. Without `options`, these are the confects of Harrison et al.
    /// The rows' own ends are not used.
    pub fn bounds(
        &self,
        (procedure, alpha): (Procedure, f64),
        options: Option<AdaptiveOptions>,
        (step, wanted): (Option<f64>, &[f64]),
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<Vec<Finding>> {
        require_len("the output", out, self.len())?;
        let (estimate, grid) = (self.intervals.estimate, self.grid(step)?);
        // Settings and strata depend only on whether the null is a point.
        let (at_zero, beyond_zero) = (self.beyond(&[0.0, 0.0]), self.beyond(&[-1.0, 1.0]));
        let families = [
            at_zero.as_whole_family(options, runtime)?,
            beyond_zero.as_whole_family(options, runtime)?,
        ];
        let near_zero = self.near_zero(runtime)?;
        // Those of `rows` that the test at one threshold rejects, with their p-values.
        let test = |threshold: f64, rows: &[usize]| {
            let (mut p, runtime) = (memory::zeroed(self.len(), 1, PURPOSE)?, runtime.serial());
            let ends = [-threshold, threshold];
            let effects = self.beyond(&ends);
            effects.worst_case(PvalueEnd::Greatest, &mut p, runtime)?;
            let (problem, part) = &families[usize::from(threshold > 0.0)];
            let (problem, summary) =
                effects.check_and_summarise(*problem, part, near_zero.clone(), &mut p, runtime)?;
            let assessment = plan::constrain(&problem, &summary, part, &mut p, runtime)?;
            let (_, greatest) = procedure.threshold(&p, alpha, runtime)?;
            let kept = rows.iter().map(|&row| (row, p[row])).filter(|&(_, p)| p <= greatest);
            Ok((assessment.verdict.finding, memory::collect(kept, PURPOSE)?))
        };

        out.fill(f64::NAN);
        let (mut left, mut findings) = (Candidates::all(self.len())?, Vec::new());
        let is_open = |left: &Candidates| left.rows.iter().any(|&row| estimate[row].is_finite());
        let mut thresholds = grid.thresholds(wanted);
        while is_open(&left) {
            let wave: Vec<_> =
                thresholds.by_ref().take(THRESHOLDS_AT_ONCE * runtime.workers()).collect();
            if wave.is_empty() {
                break;
            }
            let tested = runtime.map(wave.clone(), |threshold| test(threshold, &left.rows))?;
            for (threshold, (finding, rejected)) in wave.iter().zip(tested) {
                if is_open(&left) && !findings.contains(&finding) {
                    findings.push(finding);
                }
                left.keep(&rejected);
                // Plain worst-case p-values rise with the threshold, so their step-up is done.
                let may_fall = options.is_some() || findings.iter().any(|any| any.is_conditional());
                if let Some(on_part) = procedure.of_total(self.len()).filter(|_| may_fall) {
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

    fn beyond<'b>(&'b self, ends: &'b [f64; 2]) -> Effects<'b> {
        let intervals = Intervals { lo: &ends[..1], hi: &ends[1..], ..self.intervals };
        Effects { intervals, region: Region::Beyond, ..self.clone() }
    }

    fn grid(&self, step: Option<f64>) -> Result<Grid> {
        let Intervals { estimate, se, .. } = self.intervals;
        let Some(step) = step else {
            let finite = || se.iter().filter(|se| se.is_finite());
            let typical = finite().map(|se| se.log10()).sum::<f64>() / finite().count() as f64;
            return Ok(Grid::TwoDigits {
                power: ((typical - 0.7).floor() as i32).clamp(-300, 300),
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
        Ok(Grid::Even { step })
    }
}

/// The rows that are still discoveries, in order, and every row's greatest p-value so far.
struct Candidates {
    rows: Vec<usize>,
    greatest: Vec<f64>,
}

impl Candidates {
    fn all(n: usize) -> Result<Self> {
        Ok(Self { rows: memory::collect(0..n, PURPOSE)?, greatest: memory::zeroed(n, 1, PURPOSE)? })
    }

    /// Keeps those among `rejected`, which is in order too.
    fn keep(&mut self, rejected: &[(usize, f64)]) {
        let mut rejected = rejected.iter().peekable();
        self.rows.retain(|&row| {
            while rejected.next_if(|&&(other, _)| other < row).is_some() {}
            let own = rejected.next_if(|&&(other, _)| other == row);
            own.inspect(|(_, p)| self.greatest[row] = self.greatest[row].max(*p)).is_some()
        });
    }

    /// Dropping rows can leave too few discoveries to carry the rest.
    fn step_up(&mut self, procedure: Procedure, alpha: f64, runtime: Runtime) -> Result<()> {
        let p = memory::collect(self.rows.iter().map(|&row| self.greatest[row]), PURPOSE)?;
        let (_, most) = procedure.threshold(&p, alpha, runtime)?;
        self.rows.retain(|&row| self.greatest[row] <= most);
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Grid {
    Even {
        step: f64,
    },
    /// 0 to 99 times 10^`power`, and then 10 to 99 times each higher power.
    TwoDigits {
        power: i32,
    },
}

impl Grid {
    /// Its own in rising order, with the `wanted` ones in their places.
    fn thresholds(self, wanted: &[f64]) -> impl Iterator<Item = f64> {
        let from = move |k: i32| {
            let (own, next) = (self.threshold(k), self.threshold(k + 1));
            let mut between: Vec<f64> =
                wanted.iter().copied().filter(|&t| own < t && t < next).chain([own]).collect();
            between.sort_unstable_by(f64::total_cmp);
            between.dedup();
            between
        };
        (0..).flat_map(from).take_while(|t| t.is_finite())
    }

    /// Dividing by a whole number gives 0.3 where multiplying would give 0.30000000000000004.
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
