//! Step-up procedures, as adjusted p-values: a hypothesis is rejected where that is at most alpha.

use serde::{Deserialize, Serialize};

use crate::support::error::{
    require, require_each, require_inside_unit_interval, require_len, require_probabilities,
};
use crate::support::passes::{Filter, least_from_each_index};
use crate::support::{Ranking, Result, Runtime, memory, vectorized};

const PURPOSE: &str = "the adjusted p-values";
/// From this many terms on, the harmonic number's asymptotic series is exact to rounding.
const FEWEST_FOR_SERIES: usize = 1000;

/// A rule that rejects the R smallest p-values, where R is the last rank whose p-value is at most
/// its critical value.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Procedure {
    /// Benjamini and Hochberg. If `total` is given, `p` holds the smallest of that many.
    Bh {
        /// The size of the whole family.
        total: Option<usize>,
    },
    /// Benjamini and Yekutieli, for any dependence.
    By {
        /// The size of the whole family, if the p-values are only its smallest.
        total: Option<usize>,
    },
    /// Storey, Taylor and Siegmund.
    Sts {
        /// The share of nulls is estimated from the p-values above this.
        lambda: f64,
    },
    /// Finner, Dickhaus and Roters' asymptotically optimal rejection curve, up to `kappa`.
    Finner {
        /// The p-value beyond which the rejection curve is not followed.
        kappa: f64,
        /// How the critical values go on from there.
        beyond: Continuation,
    },
}

/// The critical values of [`Procedure::Finner`] beyond kappa.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Continuation {
    /// Along the rejection curve's tangent (`f1`).
    Tangent,
    /// Along the ray from the origin (`f2`).
    Ray,
    /// Constant (`f3`).
    Flat,
}

impl Procedure {
    /// Checks the parameters, for a family of `n` p-values.
    pub fn validate(self, n: usize) -> Result<()> {
        match self {
            Self::Bh { total } | Self::By { total } => {
                let total = total.unwrap_or(n);
                require!(total >= n, "n_total is {total}, but there are {n} p-values");
                Ok(())
            }
            Self::Sts { lambda } => require_inside_unit_interval("lam", lambda),
            Self::Finner { kappa, .. } => require_inside_unit_interval("kappa", kappa),
        }
    }

    /// Writes the least alpha that rejects each of `p`, or 1 if none below 1 does.
    pub fn adjust(self, p: &[f64], adjusted: &mut [f64], runtime: Runtime) -> Result<()> {
        self.validate(p.len())?;
        require_probabilities("p", p)?;
        require_len("the output", adjusted, p.len())?;
        // The stopped window makes most p-values 1. If over a quarter are, they are left out of the
        // sort.
        let below_one = Filter::new(p, |p| p < 1.0, runtime)?;
        match self.for_smallest_of(p.len()) {
            Some(on_part) if 4 * below_one.count() < 3 * p.len() => {
                let part = below_one.collect(PURPOSE)?;
                let mut of_part = memory::zeroed(part.len(), 1, PURPOSE)?;
                on_part.adjust_all(&part, &mut of_part, runtime)?;
                below_one.spread(&mut of_part, 1.0, adjusted)
            }
            _ => self.adjust_all(p, adjusted, runtime),
        }
    }

    /// Like [`Self::adjust`], for p-values that are a function of the scores in `ranking`. If they
    /// rise with those scores, as they usually do, they need not be sorted again.
    pub(crate) fn adjust_by_rank(
        self,
        p: &[f64],
        ranking: &Ranking,
        adjusted: &mut [f64],
        runtime: Runtime,
    ) -> Result<()> {
        self.validate(p.len())?;
        let by_rank = ranking.gather(p, runtime)?;
        let neighbours = by_rank.iter().zip(by_rank.iter().skip(1));
        let rises = vectorized(|| neighbours.fold(true, |all, (low, high)| all & (low <= high)));
        let Some(with_total) = self.for_smallest_of(p.len()).filter(|_| rises) else {
            return self.adjust(p, adjusted, runtime);
        };
        let least_alpha = with_total.least_alpha_from_total()?;
        ranking.scatter(&step_up(&by_rank, ranking, 1.0, runtime, least_alpha)?, adjusted, runtime)
    }

    /// Returns how many of `p` are rejected at `alpha`, and the greatest rejected p-value, which is
    /// minus infinity if there is none.
    pub fn threshold(self, p: &[f64], alpha: f64, runtime: Runtime) -> Result<(usize, f64)> {
        self.validate(p.len())?;
        require_probabilities("p", p)?;
        let (procedure, most) =
            self.for_smallest_of(p.len()).map_or((self, 1.0), |partial| (partial, alpha));
        let mut part = Filter::new(p, |p| p <= most, runtime)?.collect(PURPOSE)?;
        if most < 1.0 && procedure.reject_without_sorting(&mut part, alpha)? {
            return Ok((part.len(), part.iter().fold(f64::NEG_INFINITY, |most, p| p.max(most))));
        }
        let mut adjusted = memory::zeroed(part.len(), 1, PURPOSE)?;
        procedure.adjust_all(&part, &mut adjusted, runtime)?;
        let rejected = part.iter().zip(adjusted).filter(|&(_, adjusted)| adjusted <= alpha);
        Ok(rejected.fold((0, f64::NEG_INFINITY), |(count, most), (&p, _)| (count + 1, p.max(most))))
    }

    /// Repeatedly drops the p-values that would not be rejected even at the last rank. Returns true
    /// if a round drops none, and then all that are left are rejected. The procedure must have a
    /// `total`.
    fn reject_without_sorting(self, p: &mut Vec<f64>, alpha: f64) -> Result<bool> {
        /// After this many rounds, the caller sorts the p-values instead.
        const MOST_ROUNDS: usize = 16;
        let least_alpha = self.least_alpha_from_total()?;
        Ok((0..MOST_ROUNDS).any(|_| {
            let before = p.len();
            // Unlike `retain`, this loop has no branch to mispredict.
            let mut kept = 0;
            for index in 0..before {
                p[kept] = p[index];
                kept += usize::from(least_alpha(p[index], before as f64) <= alpha);
            }
            p.truncate(kept);
            p.len() == before
        }))
    }

    /// Adjusts a run of increasing p-values, given how many p-values of the whole family are at
    /// most each. The procedure must have a `total`. The results are upper bounds, which runs of
    /// larger p-values may lower.
    pub fn adjust_ranked(self, p: &[f64], counts: &[u64], adjusted: &mut [f64]) -> Result<()> {
        require_len("the counts", counts, p.len())?;
        require_len("the output", adjusted, p.len())?;
        let (least_alpha, mut least) = (self.least_alpha_from_total()?, 1.0);
        for ((&p, &count), adjusted) in p.iter().zip(counts).zip(adjusted).rev() {
            least = least_alpha(p, count as f64).min(least);
            *adjusted = least;
        }
        Ok(())
    }

    /// This procedure for the smallest of `n` p-values, if it does not need to see the others.
    pub(crate) fn for_smallest_of(self, n: usize) -> Option<Self> {
        match self {
            Self::Bh { total } => Some(Self::Bh { total: total.or(Some(n)) }),
            Self::By { total } => Some(Self::By { total: total.or(Some(n)) }),
            _ => None,
        }
    }

    fn adjust_all(self, p: &[f64], adjusted: &mut [f64], runtime: Runtime) -> Result<()> {
        if p.is_empty() {
            return Ok(());
        }
        let ranking = Ranking::new(p, |p| p, runtime)?;
        let least_alpha = self.least_alpha(&ranking, |p| p);
        let by_rank = step_up(ranking.scores(), &ranking, 1.0, runtime, least_alpha)?;
        ranking.scatter(&by_rank, adjusted, runtime)
    }

    /// Like [`Self::adjust`], but from -log10 p to -log10 alpha, for p-values too small for a
    /// float.
    pub fn adjust_neg_log10(
        self,
        logs: &[f64],
        adjusted: &mut [f64],
        runtime: Runtime,
    ) -> Result<()> {
        // Below this value of log10 p, every procedure's adjusted p-value is proportional to p.
        const LINEAR: f64 = -200.0;
        self.validate(logs.len())?;
        require_each("-log10 p", logs, "at least 0", |log| log >= 0.0)?;
        let ranking = Ranking::new(logs, |log| -log, runtime)?;
        let least_alpha = self.least_alpha(&ranking, f64::log10);
        // Rounding in the power must not take a p-value past the point where its rule changes.
        let limit = match self {
            Self::Sts { lambda: limit } | Self::Finner { kappa: limit, .. } => limit,
            Self::Bh { .. } | Self::By { .. } => 1.0,
        };
        let least_log = |log_p: f64, j| {
            let most = if log_p <= limit.log10() { limit } else { 1.0 };
            let p = 10_f64.powf(log_p.max(LINEAR)).min(most);
            least_alpha(p, j).log10() + (log_p - LINEAR).min(0.0)
        };
        let mut by_rank = step_up(ranking.scores(), &ranking, 0.0, runtime, least_log)?;
        // Subtracting from 0 never gives minus zero, as negating would.
        by_rank.iter_mut().for_each(|log| *log = 0.0 - *log);
        ranking.scatter(&by_rank, adjusted, runtime)
    }

    /// [`Self::least_alpha`] for BH or BY with a `total`, which needs no ranking of the p-values.
    fn least_alpha_from_total(self) -> Result<impl Fn(f64, f64) -> f64 + use<>> {
        let has_total = matches!(self, Self::Bh { total: Some(_) } | Self::By { total: Some(_) });
        require!(has_total, "only BH and BY with a total can adjust a part of a family");
        Ok(self.least_alpha(&Ranking::new(&[], |p| p, Runtime::default())?, |p| p))
    }

    /// Returns the function from p and j to the least alpha at which p is within the j-th critical
    /// value. `score` maps a p-value to the scale of `ranking`.
    fn least_alpha(
        self,
        ranking: &Ranking,
        score: fn(f64) -> f64,
    ) -> impl Fn(f64, f64) -> f64 + use<> {
        let n = ranking.observations();
        let (n_true_nulls, penalty) = match self {
            Self::Bh { total } => (total.unwrap_or(n) as f64, 1.0),
            Self::By { total } => (total.unwrap_or(n) as f64, harmonic_number(total.unwrap_or(n))),
            Self::Sts { lambda } => {
                let at_most_lambda = ranking.count_below(ranking.ranks_through(score(lambda)));
                let above = n - at_most_lambda;
                ((above + 1) as f64 / (1.0 - lambda), 1.0)
            }
            Self::Finner { .. } => (n as f64, 1.0),
        };
        move |p, j| match self {
            Self::Finner { kappa, beyond } => {
                least_finner_alpha(p, j / n_true_nulls, kappa, beyond)
            }
            Self::Sts { lambda } if p > lambda => 1.0,
            _ => p * (n_true_nulls / j) * penalty,
        }
    }
}

/// The adjusted value at each rank, given the increasing p-values `by_rank`. None exceeds `ceiling`.
fn step_up(
    by_rank: &[f64],
    ranking: &Ranking,
    ceiling: f64,
    runtime: Runtime,
    least_alpha: impl Fn(f64, f64) -> f64 + Sync,
) -> Result<Vec<f64>> {
    let mut adjusted = memory::zeroed(by_rank.len(), 1, PURPOSE)?;
    let at_rank = |rank| least_alpha(by_rank[rank], ranking.count_through(rank) as i64 as f64);
    least_from_each_index(&mut adjusted, ceiling, at_rank, runtime)?;
    Ok(adjusted)
}

/// Solves p = (critical value at the share `t` of the family) for alpha. The rejection curve is
/// f(p) = p / (p + alpha (1 - p)), and a critical value is the p at which the curve reaches t.
fn least_finner_alpha(p: f64, t: f64, kappa: f64, beyond: Continuation) -> f64 {
    let on_rejection_curve = |p: f64| p * (1.0 - t) / (t * (1.0 - p));
    if p <= kappa {
        return on_rejection_curve(p);
    }
    // The denominator of f(kappa), which is kappa + alpha (1 - kappa).
    let denominator = match beyond {
        Continuation::Flat => return 1.0,
        Continuation::Ray => p / t,
        Continuation::Tangent => {
            // The tangent reaches t where t d^2 - (kappa + excess) d + kappa excess = 0.
            let excess = (p - kappa) / (1.0 - kappa);
            let sum = kappa + excess;
            (sum + (sum * sum - 4.0 * t * kappa * excess).max(0.0).sqrt()) / (2.0 * t)
        }
    };
    (denominator - kappa) / (1.0 - kappa)
}

fn harmonic_number(n: usize) -> f64 {
    if n < FEWEST_FOR_SERIES {
        return (1..=n).rev().map(|i| 1.0 / i as f64).sum();
    }
    // A direct sum would be too slow, because `n_total` may be huge.
    const EULER: f64 = 0.577_215_664_901_532_9;
    let n = n as f64;
    n.ln() + EULER + 1.0 / (2.0 * n) - 1.0 / (12.0 * n * n) + 1.0 / (120.0 * n.powi(4))
}
