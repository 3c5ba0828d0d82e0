//! How large each effect is at least: the test, run at one threshold after another.

use super::{Adaptation, Claim, Effects, Intervals, adapt};
use crate::procedures::Procedure;
use crate::support::error::{require, require_len};
use crate::support::limits::MAX_THRESHOLDS;
use crate::support::{Result, Runtime, memory};

/// Thresholds that each thread tests between two looks at whether any discovery is left.
const THRESHOLDS_AT_ONCE: usize = 4;
const PURPOSE: &str = "the bounds";

impl Effects<'_> {
    /// Writes the greatest threshold T at which, as at every smaller one, a row is a discovery
    /// beyond (-T, T). It has the estimate's sign, and is NaN for no discovery at 0.
    ///
    /// The thresholds are the multiples of `step`, or else numbers with two significant digits.
    /// Without `how`, these are the confects of Harrison et al. The rows' own ends are not used.
    pub fn bounds(
        &self,
        (procedure, alpha): (Procedure, f64),
        how: Option<Adaptation>,
        step: Option<f64>,
        out: &mut [f64],
        runtime: Runtime,
    ) -> Result<()> {
        require_len("the output", out, self.len())?;
        let (estimate, grid) = (self.intervals.estimate, self.grid(step)?);
        let setups = [0.0, 1.0].map(|threshold| {
            let ends = [-threshold, threshold];
            let beyond = self.beyond(&ends);
            let shapes = beyond.shapes();
            how.map(|how| Ok((beyond.strata(how, shapes, runtime)?, shapes, how.is_cautious)))
                .transpose()
        });
        let setups = setups.into_iter().collect::<Result<Vec<_>>>()?;
        let test = |threshold: f64| {
            let (mut p, runtime) = (memory::zeroed(self.len(), 1, PURPOSE)?, runtime.serial());
            self.beyond(&[-threshold, threshold]).worst_case(&mut p, runtime)?;
            if let Some((strata, shapes, is_cautious)) = &setups[usize::from(threshold > 0.0)] {
                adapt(&mut p, strata, *shapes, *is_cautious, runtime)?;
            }
            let (_, greatest) = procedure.threshold(&p, alpha, runtime)?;
            memory::collect(p.iter().map(|&p| p <= greatest), PURPOSE)
        };

        out.fill(f64::NAN);
        let mut left = memory::collect(0..self.len(), PURPOSE)?;
        let mut thresholds = (0..).map(|k| grid.threshold(k)).take_while(|t| t.is_finite());
        while left.iter().any(|&row| estimate[row].is_finite()) {
            let wave: Vec<_> =
                thresholds.by_ref().take(THRESHOLDS_AT_ONCE * runtime.workers()).collect();
            if wave.is_empty() {
                break;
            }
            for (threshold, rejected) in wave.iter().zip(runtime.map(wave.clone(), test)?) {
                left.retain(|&row| rejected[row]);
                left.iter().for_each(|&row| out[row] = threshold.copysign(estimate[row]));
            }
        }
        out.iter_mut()
            .zip(estimate)
            .filter(|(_, b)| b.is_infinite())
            .for_each(|(out, b)| *out = *b);
        Ok(())
    }

    fn beyond<'b>(&'b self, ends: &'b [f64; 2]) -> Effects<'b> {
        let intervals = Intervals { lo: &ends[..1], hi: &ends[1..], ..self.intervals };
        Effects { intervals, claim: Claim::Beyond, ..self.clone() }
    }

    fn grid(&self, step: Option<f64>) -> Result<Grid> {
        let Intervals { estimate, se, .. } = self.intervals;
        let Some(step) = step else {
            let typical = se.iter().map(|se| se.log10()).sum::<f64>() / se.len() as f64;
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
