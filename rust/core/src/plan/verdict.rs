//! Chooses the rule for a family, and says why that rule controls the FDR.

use super::{MethodKind, Model, NullKind, PartialConjunction, Problem, StrataBy};
use crate::adaptive::Summary;
use crate::checks::Finding;
use crate::lp::Diagnostics;
use crate::support::limits::LEAST_PLAUSIBLE_NULL_SHARE;

/// How a family's p-values are made. The last three are fallbacks to the worst case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Rule {
    /// They are the worst-case p-values, because the caller asked for those, or because the studies
    /// are dependent and an effect is required in more than one.
    WorstCase,
    /// They come from the stopped window.
    StoppedWindow,
    /// They come from the gated window, which counts a row only for the p-values that it can attain.
    GatedWindow,
    /// They are the optima of linear programs, under the constraints of the method.
    LinearPrograms,
    /// No stratum is large enough to estimate a null proportion.
    TooSmall,
    /// The estimates look shrunken.
    Shrunken,
    /// The rows were selected by their results, so the worst case is conditional on that selection.
    Selected,
}

impl Rule {
    /// Whether the p-values use the bulk of the family, and so are not the worst-case ones.
    pub fn is_constrained(self) -> bool {
        matches!(self, Self::StoppedWindow | Self::GatedWindow | Self::LinearPrograms)
    }
}

/// Why the FDR is taken to be controlled, if the assumptions that cannot be checked are true.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Justification {
    /// Simulations of the repair for rows that were selected by their results.
    SelectedRows,
    /// Simulations with shrunken estimates.
    ShrunkenEstimates,
    /// Simulations of the repair for nulls that do not fit.
    Misfit,
    /// Simulations with t errors.
    FiniteDf,
    /// Simulations with a pile of equal values.
    TiedData,
    /// Simulations of linear programs on rounded data.
    RoundedData,
    /// Simulations with discrete nulls.
    DiscreteNulls,
    /// Simulations of the gated window on counts.
    Counts,
    /// Simulations of the gated window on correlated studies.
    CorrelatedStudies,
    /// Simulations of the gated window on more than one study, but fewer than all.
    SomeStudies,
    /// Simulations with nulls that are known from samples.
    SampledNulls,
    /// Simulations of the dependence adjustment of the linear programs.
    DependenceAdjustment,
    /// A proof with one constant that was found by simulation.
    ProofWithConstant,
    /// A proof.
    Proof,
}

/// How one family was treated, and what can be promised of it. Many families share one verdict.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Verdict {
    /// How the p-values are made.
    pub rule: Rule,
    /// Why they control the FDR.
    pub justification: Justification,
    /// What set the strata, if there are any.
    pub strata_by: StrataBy,
    /// Whether the justification also counts a discovery with the wrong sign as false.
    pub covers_signs: bool,
    /// What the checks of the data found.
    pub finding: Finding,
    /// Whether the p-values were raised for a pile of equal values.
    pub has_pile: bool,
    /// Whether the data allow so few true nulls that the nulls may not fit at all.
    pub is_misfit: bool,
}

/// What a test finds out about one family, besides its p-values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Assessment {
    /// How the family was treated.
    pub verdict: Verdict,
    /// An upper bound on the null proportion, if one was computed.
    pub null_fraction_bound: Option<f64>,
    /// The work of the solver.
    pub diagnostics: Diagnostics,
}

impl Assessment {
    /// `is_shrunken_for_dependence` says whether the optima of linear programs will be raised.
    pub(super) fn new(
        problem: &Problem,
        summary: &Summary,
        is_shrunken_for_dependence: bool,
    ) -> Self {
        let (rule, bound) = (choose_rule(problem, summary), null_fraction_bound(problem, summary));
        let has_pile = rule.is_constrained() && summary.pile_shares().any(|share| share > 0.0);
        let is_misfit =
            rule.is_constrained() && bound.is_some_and(|bound| bound < LEAST_PLAUSIBLE_NULL_SHARE);
        let justification = match justify(problem, rule, summary.is_rounded) {
            _ if is_misfit && !problem.has_storey_floor(rule) => Justification::Misfit,
            // The proofs allow for a pile only if it comes from rounding.
            _ if has_pile && !summary.is_rounded => Justification::TiedData,
            Justification::ProofWithConstant if is_shrunken_for_dependence => {
                Justification::DependenceAdjustment
            }
            justification => justification,
        };
        let has_strata = rule.is_constrained()
            && (summary.sizes().filter(|&size| size > 0).count() > 1
                || problem.strata_by() == StrataBy::Covariate);
        let is_list_of_hits = is_misfit && summary.null_fit.shows_a_cut();
        let verdict = Verdict {
            rule,
            justification,
            strata_by: if has_strata { problem.strata_by() } else { StrataBy::Nothing },
            covers_signs: covers_signs(problem, rule, justification),
            finding: if is_list_of_hits { Finding::SelectedBeyondRepair } else { problem.finding },
            has_pile,
            is_misfit,
        };
        Self { verdict, null_fraction_bound: bound, diagnostics: Diagnostics::default() }
    }
}

fn choose_rule(problem: &Problem, summary: &Summary) -> Rule {
    match problem.finding {
        Finding::Nothing => {}
        Finding::Shrunken | Finding::ShrunkenBeyondRepair => return Rule::Shrunken,
        Finding::PossiblySelected | Finding::Selected | Finding::SelectedBeyondRepair => {
            return Rule::Selected;
        }
    }
    let is_too_small = !problem.adapts()
        || problem.strata_by() == StrataBy::Covariate && !summary.has_large_stratum();
    match (problem.method, problem.model) {
        (MethodKind::WorstCase, _) => Rule::WorstCase,
        (MethodKind::Chi, _) => Rule::LinearPrograms,
        (_, Model::PartialConjunction(question)) if !question.may_adapt() => Rule::WorstCase,
        // The filter gains power even in a family that is too small for the window to be stopped.
        (_, Model::PartialConjunction(question)) => {
            let can_gain = summary.has_large_stratum() || question.has_filter();
            if can_gain { Rule::GatedWindow } else { Rule::TooSmall }
        }
        _ if is_too_small => Rule::TooSmall,
        (_, Model::Counts) => Rule::GatedWindow,
        _ if problem.may_use_window() => Rule::StoppedWindow,
        _ => Rule::LinearPrograms,
    }
}

/// The least valid upper bound on the null proportion: from the constraints, or from the p-values.
fn null_fraction_bound(problem: &Problem, summary: &Summary) -> Option<f64> {
    let from_pvalues = || summary.null_fit.null_fraction_bound(problem.has_one_null());
    match (summary.bound_from_constraints, problem.model) {
        // The ends of rounding intervals are not draws from the nulls, so their constraints fail.
        (Some(_), _) if summary.is_rounded => Some(from_pvalues()),
        (Some(bound), _) => Some(bound.min(from_pvalues())),
        // A test of equivalence gets no bound, because most of its hypotheses may well be false.
        (None, Model::Effects(traits)) => (problem.adapts() && traits.is_beyond).then(from_pvalues),
        (None, model) => (problem.adapts() && model == Model::Counts).then(from_pvalues),
    }
}

/// The justification of a rule, if the data have no pile and fit their nulls.
fn justify(problem: &Problem, rule: Rule, is_rounded: bool) -> Justification {
    use Justification::*;
    match (rule, problem.model) {
        (Rule::WorstCase | Rule::TooSmall, _) => Proof,
        (Rule::Shrunken, _) => ShrunkenEstimates,
        (Rule::Selected, _) => SelectedRows,
        (Rule::StoppedWindow, _) if problem.traits().needs_df_grid => FiniteDf,
        (Rule::StoppedWindow, _) => Proof,
        (Rule::GatedWindow, Model::PartialConjunction(question)) => match question {
            PartialConjunction { are_independent: false, .. } => CorrelatedStudies,
            _ if question.cells.needs_df_grid => FiniteDf,
            _ if question.requires_all || question.at_least == 1 => Proof,
            _ => SomeStudies,
        },
        (Rule::GatedWindow, _) => Counts,
        (Rule::LinearPrograms, Model::Statistics(NullKind::Discrete)) => DiscreteNulls,
        (Rule::LinearPrograms, Model::Statistics(NullKind::Sampled)) => SampledNulls,
        (Rule::LinearPrograms, _) if is_rounded => RoundedData,
        (Rule::LinearPrograms, _) if problem.method == MethodKind::Chi => Proof,
        (Rule::LinearPrograms, _) => ProofWithConstant,
    }
}

/// Whether the FDR is also controlled if a discovery with the wrong sign counts as false.
fn covers_signs(problem: &Problem, rule: Rule, justification: Justification) -> bool {
    match problem.model {
        Model::PartialConjunction(question) => question.has_signs,
        Model::Effects(traits) => {
            let is_window_with_t_errors = rule == Rule::StoppedWindow && traits.has_t_errors;
            traits.has_two_sides
                && justification == Justification::Proof
                && !is_window_with_t_errors
        }
        _ => false,
    }
}
