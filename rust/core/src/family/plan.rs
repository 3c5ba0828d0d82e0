//! The one way from worst-case p-values to final ones: summarise each part, merge, fit, and apply
//! to each part. A family in memory is the case of one part.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::verdict::has_storey_floor;
use super::{
    Claims, Family, Learning, Method, NullKind, Rule, Setting, Shared, StrataBy, Verdict, gated,
};
use crate::checks::{Piles, PvalueRanges};
use crate::nulls::{Alternative, Nulls};
use crate::programs::{AdaptiveDesign, Diagnostics, Knots, Solver};
use crate::support::limits::is_large_enough;
use crate::support::runtime::PIECE;
use crate::support::{Error, Result, Runtime, memory};
use crate::window::{
    Charge, Gates, Guards, Reaches, Rows, Scaling, Strata, Summary, shrink_towards,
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
    /// Only linear programs need these, and estimates have none.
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
            rows: Rows { values, may_pile_up: true, alternative: Alternative::Less, se, df },
            strata,
            nulls: None,
        }
    }

    /// Sums up the part's worst-case p-values.
    pub fn summarise(
        &self,
        setting: &Setting,
        pvalues: PvalueRanges,
        runtime: Runtime,
    ) -> Result<Summary> {
        let may_pile_up = self.rows.may_pile_up && setting.minds_piles();
        if may_pile_up || setting.may_have_window() || setting.strata_by() != StrataBy::Nothing {
            Summary::new(pvalues, Rows { may_pile_up, ..self.rows }, &self.strata, runtime)
        } else {
            Ok(Summary::without_strata(pvalues))
        }
    }

    /// The part's common values, given the summary of the `whole` family: see [`Piles`].
    pub fn count_piles(
        &self,
        whole: &Summary,
        u: &[f64],
        candidates: Option<&Piles>,
        runtime: Runtime,
    ) -> Result<Piles> {
        whole.count_piles((u, self.rows, &self.strata), candidates, runtime)
    }

    /// The plan of a family that has this one part.
    pub(crate) fn plan(
        &self,
        setting: Setting,
        pvalues: PvalueRanges,
        null_fraction_bound: Option<f64>,
        runtime: Runtime,
    ) -> Result<Plan> {
        let mut summary = Summary::default();
        let bounds_rounded_data = null_fraction_bound.is_some() && pvalues.least.is_some();
        if setting.adapts() || setting.learning == Learning::Chi || bounds_rounded_data {
            summary = self.summarise(&setting, pvalues, runtime)?;
        }
        if summary.may_have_piles() {
            let piles = self.count_piles(&summary, pvalues.greatest, None, runtime)?;
            summary = summary.with_piles(piles);
        }
        Plan::fit(setting, &summary, null_fraction_bound, runtime)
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
    /// The order statistics of each stratum, for linear programs on a family that is in parts.
    knots: Vec<Knots>,
    /// An upper bound on the null proportion, if one was found.
    null_fraction_bound: Option<f64>,
    /// For each stratum, how far its pile moves the p-values of linear programs back towards the
    /// worst case: 0 to 1. It is empty if there is no pile, and the window allows for piles itself.
    pile_shares: Vec<f64>,
    /// How far they all move back, to allow for dependence.
    caution: f64,
    /// No p-value is less than this times its worst case. It is 0 unless the nulls do not fit.
    least_factor: f64,
}

impl Plan {
    /// From the merged summaries of all the parts, and for statistics their
    /// [bound](Family::null_fraction_bound). Estimates and counts get one from their summary.
    pub fn fit(
        setting: Setting,
        summary: &Summary,
        null_fraction_bound: Option<f64>,
        runtime: Runtime,
    ) -> Result<Self> {
        let caution = caution_of_programs(&setting, null_fraction_bound);
        let null_fraction_bound = least_bound(&setting, summary, null_fraction_bound);
        let verdict = Verdict::new(&setting, summary, null_fraction_bound, caution > 0.0);

        let (guards, mut scalings) = (guards_of(&setting, verdict), Vec::new());
        if verdict.rule == Rule::Window {
            let strata = summary.by_stratum.iter().zip(summary.pile_shares());
            scalings = runtime.serial().map(strata, |(tally, pile)| {
                let scaling = || Scaling::new(tally.stopped_window(), tally, pile, guards);
                Ok(is_large_enough(tally.size()).then(scaling))
            })?;
        }
        let mut pile_shares = Vec::new();
        if verdict.rule == Rule::Constraints && verdict.has_pile {
            pile_shares = memory::collect(summary.pile_shares(), "the strata")?;
        }
        let needs_floor = verdict.is_misfit && !has_storey_floor(&setting, verdict.rule);
        Ok(Self {
            setting,
            verdict,
            scalings,
            charge: None,
            gates: None,
            knots: Vec::new(),
            null_fraction_bound,
            pile_shares,
            caution,
            least_factor: if needs_floor { summary.null_fit.storey_estimate() } else { 0.0 },
        })
    }

    /// For rows that each have a reach of their own. The gated rule takes its own two passes.
    pub(crate) fn fit_gated(
        setting: Setting,
        summary: &Summary,
        claims: &impl Claims,
        runtime: Runtime,
    ) -> Result<Self> {
        let mut plan = Self::fit(setting, summary, None, runtime)?;
        if plan.verdict.rule == Rule::Gated {
            plan.charge = Some(gated::fit(&setting, claims, runtime)?);
        }
        Ok(plan)
    }

    /// If the rule is the gated one, replaces each row's worst-case p-value by that of its better claim.
    pub(crate) fn apply_gated(
        &self,
        better_claim: impl Fn(usize) -> f64 + Sync,
        p: &mut [f64],
        runtime: Runtime,
    ) -> Result<()> {
        if let Some(charge) = &self.charge {
            runtime.map_pieces(p, PIECE, |start, piece| {
                for (row, p) in (start..).zip(piece) {
                    *p = charge.apply(better_claim(row)).max(self.least_factor * *p);
                }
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
        let mut plan = Self::fit(setting, summary, None, runtime)?;
        let tally = summary.by_stratum.first().filter(|tally| tally.size() > 0);
        if let (Rule::Gated, NullKind::Studies(conjunction), Some(tally)) =
            (plan.verdict.rule, setting.nulls, tally)
        {
            let window = Gates::window(tally);
            let reaches = (conjunction.has_gates())
                .then(|| gated::sum_reaches(setting.n, Reaches::new(window), reach, runtime))
                .transpose()?;
            let pile = summary.pile_shares().next().unwrap_or(0.0);
            let guarded = (window, tally, pile, guards_of(&setting, plan.verdict));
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

    /// An upper bound on the null proportion, if one was found.
    pub fn null_fraction_bound(&self) -> Option<f64> {
        self.null_fraction_bound
    }

    /// Gives the constraints of a family in parts the order statistics of each whole stratum.
    pub fn with_knots(self, knots: Vec<Knots>) -> Self {
        Self { knots, ..self }
    }

    /// Turns a part's worst-case p-values into those of the rule.
    pub fn apply(&self, part: &Part, p: &mut [f64], runtime: Runtime) -> Result<Diagnostics> {
        part.strata.require_len(p.len())?;
        match self.verdict.rule {
            Rule::Window => self.scale(&part.strata, p, runtime).map(|()| Diagnostics::default()),
            Rule::Constraints => self.raising(&part.strata, p, |p| self.solve(part, p, runtime)),
            _ => Ok(Diagnostics::default()),
        }
    }

    /// Whether the p-values of linear programs are their optima, with nothing added.
    pub(super) fn takes_optima_as_they_are(&self) -> bool {
        self.pile_shares.is_empty() && self.caution == 0.0 && self.least_factor == 0.0
    }

    /// Runs `programs` to replace the worst-case p-values `p`, and then raises the results for
    /// piles, for dependence and for a misfit.
    pub(super) fn raising<R>(
        &self,
        strata: &Strata,
        p: &mut [f64],
        programs: impl FnOnce(&mut [f64]) -> Result<R>,
    ) -> Result<R> {
        let kept = if self.takes_optima_as_they_are() { &[] } else { &p[..] };
        let worst_case = memory::collect(kept.iter().copied(), "the p-values")?;
        let solved = programs(p)?;
        for (row, (p, u)) in p.iter_mut().zip(worst_case).enumerate() {
            let pile = self.pile_shares.get(strata.of(row)).copied().unwrap_or(0.0);
            let raised = shrink_towards(shrink_towards(*p, u, pile), u, self.caution);
            *p = raised.max(self.least_factor * u);
        }
        Ok(solved)
    }

    fn scale(&self, strata: &Strata, p: &mut [f64], runtime: Runtime) -> Result<()> {
        runtime.map_pieces(p, PIECE, |start, piece| {
            for (position, p) in (start..).zip(piece) {
                if let Some(Some(scaling)) = self.scalings.get(strata.of(position)) {
                    *p = scaling.apply(*p).max(self.least_factor * *p);
                }
            }
            Ok(())
        })?;
        Ok(())
    }

    fn solve(&self, part: &Part, p: &mut [f64], runtime: Runtime) -> Result<Diagnostics> {
        let no_nulls = || Error::Invalid("linear programs need statistics and their nulls".into());
        let (x, (nulls, shared)) = (part.rows.values, part.nulls.ok_or_else(no_nulls)?);
        let method = Method::Adaptive(AdaptiveDesign::default());
        let solved = part.strata.map(x, p, runtime, |stratum, x, out| {
            let family = Family::new(x, nulls, runtime)?.sharing(shared);
            let family = Family { whole: self.knots.get(stratum), ..family };
            family.with_levels(method.purpose(), |levels| {
                family.sweep(&family.constraints(&method, levels)?, levels, Solver::Sweep, out)
            })
        })?;
        Ok(solved.into_iter().sum())
    }
}

/// The least valid bound on the null proportion: that of the statistics, or of their p-values.
fn least_bound(setting: &Setting, summary: &Summary, of_statistics: Option<f64>) -> Option<f64> {
    let of_pvalues = || summary.null_fit.null_fraction_bound(setting.has_one_null());
    match (of_statistics, setting.nulls) {
        // The ends of rounding intervals are not draws from the nulls, so they bound nothing.
        (Some(_), _) if summary.is_rounded => Some(of_pvalues()),
        (Some(bound), _) => Some(bound.min(of_pvalues())),
        // Most of the hypotheses in a test of equivalence may well be false.
        (None, NullKind::Effects(shapes)) => {
            (setting.adapts() && shapes.is_beyond).then(of_pvalues)
        }
        (None, nulls) => (setting.adapts() && nulls == NullKind::Counts).then(of_pvalues),
    }
}

/// How far the adaptive linear programs move back towards the worst case: 0 to 1.
fn caution_of_programs(setting: &Setting, null_fraction_bound: Option<f64>) -> f64 {
    let has_programs = setting.adapts()
        && matches!(setting.nulls, NullKind::Crossing | NullKind::Discrete | NullKind::Sampled);
    let Some(bound) = null_fraction_bound.filter(|_| setting.is_cautious && has_programs) else {
        return 0.0;
    };
    let [start, end] = MISFIT;
    ((start - bound + HIDDEN_ROWS / setting.n as f64) / (start - end)).clamp(0.0, 1.0)
}

fn guards_of(setting: &Setting, verdict: Verdict) -> Guards {
    Guards {
        is_cautious: setting.is_cautious,
        has_one_null: setting.has_one_null(),
        has_two_sides: setting.shapes().has_two_sides,
        is_cut_by_se: verdict.strata_by == StrataBy::StandardError,
    }
}
