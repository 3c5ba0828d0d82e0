//! The one way from worst-case p-values to final ones: summarise each part, merge, fit, and apply
//! to each part. A family in memory is the case of one part.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::{
    Claims, Family, Grounds, Learning, Method, NullKind, Rule, Setting, Shared, StrataBy, Verdict,
    gated,
};
use crate::nulls::{Alternative, Nulls};
use crate::programs::{AdaptiveDesign, Diagnostics, Knots, Solver};
use crate::support::limits::{LEAST_PLAUSIBLE_NULL_SHARE, is_large_enough};
use crate::support::runtime::PIECE;
use crate::support::{Result, Runtime, memory};
use crate::window::{
    Charge, Gates, Guards, Reaches, Rows, Scaling, Strata, Summary, Ties, retreat,
};

/// Correlation makes the data fit the nulls badly. So as the share of nulls that they allow falls
/// from the first of these to the second, caution raises constrained p-values to the worst case.
const MISFIT: [f64; 2] = [0.9, 0.7];
/// The margins of a small family hide a misfit, so this many rows are first taken off that share.
const HIDDEN_ROWS: f64 = 80.0;

/// Some or all of a family's rows.
pub struct Part<'a> {
    pub(crate) rows: Rows<'a>,
    pub(crate) strata: Strata,
    /// Without any, the worst-case p-values are the statistics of the programs.
    pub(crate) nulls: Option<(&'a Nulls, Shared<'a>)>,
}

impl<'a> Part<'a> {
    /// Statistics with their nulls, in strata by what [`Setting::strata_by`] names.
    pub fn of_statistics(x: &'a [f64], nulls: &'a Nulls, strata: Strata) -> Self {
        Self {
            rows: Rows::of_statistics(x, nulls.alternative()),
            strata,
            nulls: Some((nulls, None)),
        }
    }

    /// Estimates with their standard errors and df, which may each be one value for all.
    pub(crate) fn of_estimates(setting: &Setting, columns: [&'a [f64]; 3], strata: Strata) -> Self {
        let [values, se, df] = columns;
        let strata = match setting.least_df_in_strata() {
            Some(least) => strata.without(|position| df[position.min(df.len() - 1)] < least),
            None => strata,
        };
        let df = setting.shapes().needs_ladder.then_some(df);
        Self {
            rows: Rows {
                values,
                may_tie: Ties::can_show_in(setting.n),
                alternative: Alternative::Less,
                se,
                df,
            },
            strata,
            nulls: None,
        }
    }

    /// Sums up the part, whose worst-case p-values are `u`.
    pub fn summarise(&self, setting: &Setting, u: &[f64], runtime: Runtime) -> Result<Summary> {
        match setting.learning {
            Learning::Nothing => Ok(Summary::default()),
            _ if setting.may_have_window() || setting.strata_by() != StrataBy::Nothing => {
                Summary::new(u, self.rows, &self.strata, runtime)
            }
            _ => Ok(Summary::of_ties(u, self.rows)),
        }
    }

    /// The plan of a family that has this one part.
    pub(crate) fn plan(&self, setting: Setting, u: &[f64], runtime: Runtime) -> Result<Plan> {
        Plan::fit(setting, &self.summarise(&setting, u, runtime)?, runtime)
    }
}

/// What to do with each row of one family. It is for the rows that it was fitted on, and no others.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Plan {
    setting: Setting,
    verdict: Verdict,
    /// The window's, for each stratum that is large enough.
    scalings: Vec<Option<Scaling>>,
    /// The gated rule's, for counts and for studies.
    charge: Option<Charge>,
    gates: Option<Gates>,
    /// The constraints', for each stratum, if the family is in parts.
    knots: Vec<Knots>,
    /// The constraints', for each stratum: the share of the gain that its ties cost.
    tied_shares: Vec<f64>,
    /// The constraints': the share of the gain that the caution costs.
    caution: f64,
}

impl Plan {
    /// From the merged summaries of all the parts.
    pub fn fit(setting: Setting, summary: &Summary, runtime: Runtime) -> Result<Self> {
        let verdict = Verdict::new(&setting, summary);
        let guards = guards_of(&setting, verdict);
        let tallies = if verdict.rule == Rule::Window { &summary.by_stratum[..] } else { &[] };
        let scalings = runtime.serial().map(tallies, |tally| {
            Ok(is_large_enough(tally.size()).then(|| Scaling::new(tally, guards)))
        })?;
        let mut tied_shares = Vec::new();
        if verdict.rule == Rule::Constraints && verdict.grounds == Grounds::TiedData {
            tied_shares = memory::collect(summary.tied_shares(), "the strata")?;
        }
        let (charge, gates, knots) = (None, None, Vec::new());
        Ok(Self { setting, verdict, scalings, charge, gates, knots, tied_shares, caution: 0.0 })
    }

    /// For rows that each have a reach of their own. The gated rule takes its own two passes.
    pub(crate) fn fit_gated(
        setting: Setting,
        summary: &Summary,
        claims: &impl Claims,
        runtime: Runtime,
    ) -> Result<Self> {
        let mut plan = Self::fit(setting, summary, runtime)?;
        if plan.verdict.rule == Rule::Gated {
            plan.charge = Some(gated::fit(&setting, claims, runtime)?);
        }
        Ok(plan)
    }

    /// If the rule is the gated one, replaces each row's p-value by that of its better claim.
    pub(crate) fn apply_gated(
        &self,
        better_claim: impl Fn(usize) -> f64 + Sync,
        p: &mut [f64],
        runtime: Runtime,
    ) -> Result<()> {
        if let Some(charge) = &self.charge {
            runtime.map_pieces(p, PIECE, |start, piece| {
                (start..).zip(piece).for_each(|(row, p)| *p = charge.apply(better_claim(row)));
                Ok(())
            })?;
        }
        Ok(())
    }

    /// For several studies. `reach` adds the gates of some units' cells that lie in the window.
    pub(crate) fn fit_gates(
        setting: Setting,
        summary: &Summary,
        reach: impl Fn(Range<usize>, &mut Reaches) -> Result<()> + Sync,
        runtime: Runtime,
    ) -> Result<Self> {
        let mut plan = Self::fit(setting, summary, runtime)?;
        let tally = summary.by_stratum.first().filter(|tally| tally.size() > 0);
        if let (Rule::Gated, NullKind::Studies(conjunction), Some(tally)) =
            (plan.verdict.rule, setting.nulls, tally)
        {
            let window = Gates::window(summary, tally);
            let reaches = (conjunction.has_gates())
                .then(|| gated::sum_reaches(setting.n, Reaches::new(window), reach, runtime))
                .transpose()?;
            let guarded = (window, tally, guards_of(&setting, plan.verdict));
            plan.gates =
                Some(Gates::new(guarded, reaches.as_ref(), conjunction.highest_gate(), setting.n));
        }
        Ok(plan)
    }

    /// The p-value of a unit whose better claim has `u`, if the rule is the gated one. With no
    /// gates at all, no claim entered the rule.
    #[inline]
    pub(crate) fn through_gates(&self, u: f64) -> Option<f64> {
        (self.verdict.rule == Rule::Gated)
            .then(|| self.gates.as_ref().map_or(1.0, |gates| gates.apply(u)))
    }

    /// What it was fitted for.
    pub fn setting(&self) -> &Setting {
        &self.setting
    }

    /// The rule, and what it promises.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Gives the constraints of a family in parts the order statistics of each whole stratum.
    pub fn with_knots(self, knots: Vec<Knots>) -> Self {
        Self { knots, ..self }
    }

    /// Takes in the family's [bound](Family::null_fraction_bound), for the verdict and the caution.
    pub fn heeding(mut self, null_fraction_bound: f64) -> Self {
        let Setting { n, nulls, is_cautious, .. } = self.setting;
        let has_programs = self.setting.adapts() && self.verdict.rule == Rule::Constraints;
        if is_cautious && has_programs && !matches!(nulls, NullKind::Effects(_)) {
            let [start, end] = MISFIT;
            let for_misfit = (start - null_fraction_bound + HIDDEN_ROWS / n as f64) / (start - end);
            self.caution = for_misfit.clamp(0.0, 1.0);
            if for_misfit > 0.0 && self.verdict.grounds == Grounds::ProofWithConstant {
                self.verdict.grounds = Grounds::Caution;
            }
        }
        if self.verdict.rule.learns()
            && null_fraction_bound < LEAST_PLAUSIBLE_NULL_SHARE
            && self.verdict.grounds != Grounds::Nothing
        {
            self.verdict.grounds = Grounds::Misfit;
        }
        self
    }

    /// Turns a part's worst-case p-values into those of the rule.
    pub fn apply(&self, part: &Part, p: &mut [f64], runtime: Runtime) -> Result<Diagnostics> {
        part.strata.require_len(p.len())?;
        match self.verdict.rule {
            Rule::Window => self.scale(&part.strata, p, runtime).map(|()| Diagnostics::default()),
            Rule::Constraints => {
                self.charging_ties(&part.strata, p, |p| self.solve(part, p, runtime))
            }
            _ => Ok(Diagnostics::default()),
        }
    }

    /// The last step of a test: the caution of the constraints. That of the window is built in.
    pub fn take_care(&self, p: &mut [f64], worst_case: &[f64]) {
        if self.caution > 0.0 {
            p.iter_mut().zip(worst_case).for_each(|(p, &u)| *p = retreat(*p, u, self.caution));
        }
    }

    pub(super) fn tied_share(&self, stratum: usize) -> f64 {
        self.tied_shares.get(stratum).copied().unwrap_or(0.0)
    }

    /// Runs `programs` to replace the worst-case p-values `p`, and then charges each row's ties.
    pub(super) fn charging_ties<R>(
        &self,
        strata: &Strata,
        p: &mut [f64],
        programs: impl FnOnce(&mut [f64]) -> Result<R>,
    ) -> Result<R> {
        let kept = if self.tied_shares.is_empty() { &[] } else { &p[..] };
        let worst_case = memory::collect(kept.iter().copied(), "the p-values")?;
        let solved = programs(p)?;
        for (position, (p, u)) in p.iter_mut().zip(worst_case).enumerate() {
            *p = retreat(*p, u, self.tied_share(strata.of(position)));
        }
        Ok(solved)
    }

    fn scale(&self, strata: &Strata, p: &mut [f64], runtime: Runtime) -> Result<()> {
        runtime.map_pieces(p, PIECE, |start, piece| {
            for (position, p) in (start..).zip(piece) {
                if let Some(Some(scaling)) = self.scalings.get(strata.of(position)) {
                    *p = scaling.apply(*p);
                }
            }
            Ok(())
        })?;
        Ok(())
    }

    fn solve(&self, part: &Part, p: &mut [f64], runtime: Runtime) -> Result<Diagnostics> {
        let (uniform, u);
        let (x, (nulls, shared)) = match part.nulls {
            Some(nulls) => (part.rows.values, nulls),
            None => {
                (uniform, u) = (Nulls::uniform()?, memory::collect(p.iter().copied(), "p-values")?);
                (&u[..], (&uniform, None))
            }
        };
        let method = Method::Adaptive(AdaptiveDesign::default());
        let solved = part.strata.map(x, p, runtime, |stratum, x, out| {
            let family = Family::new(x, nulls, runtime)?.sharing(shared);
            let family = Family { whole: self.knots.get(stratum), ..family };
            family.with_levels(method.purpose(), |levels| {
                family.sweep(
                    &family.constraints(&method, levels)?,
                    levels,
                    Solver::Sweep,
                    out,
                    |_| (),
                )
            })
        })?;
        Ok(solved.into_iter().sum())
    }
}

fn guards_of(setting: &Setting, verdict: Verdict) -> Guards {
    let shapes = setting.shapes();
    let minds_holes = match setting.nulls {
        // Without gates a cell enters for both signs, and the guard would see its mirror image.
        NullKind::Studies(conjunction) => conjunction.has_gates() || !conjunction.has_signs,
        _ => shapes.is_beyond,
    };
    Guards {
        is_cautious: setting.is_cautious,
        minds_holes,
        has_two_sides: shapes.has_two_sides,
        is_cut_by_se: verdict.strata_by == StrataBy::StandardError,
    }
}
