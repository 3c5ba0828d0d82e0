//! Which rule a family gets, and what can then be promised of it.

use serde::{Deserialize, Serialize};

use super::{Conjunction, Learning, NullKind, Setting, StrataBy};
use crate::checks::Finding;
use crate::support::limits::LEAST_PLAUSIBLE_NULL_SHARE;
use crate::window::Summary;

/// How a family's p-values are made. The last three are fallbacks to the worst case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Rule {
    /// They are the worst-case ones, as was asked.
    WorstCase,
    /// By the stopped window.
    Window,
    /// By the stopped window, with each value charged only for what it could reach.
    Gated,
    /// By linear programs under the constraints of the method.
    Constraints,
    /// No stratum is large enough to learn from.
    TooSmall,
    /// The estimates look shrunken.
    Shrunken,
    /// The rows were selected by their results, so the worst case is conditional on that selection.
    Selected,
}

impl Rule {
    /// Whether its p-values learn from the bulk of the family, and so are not the worst-case ones.
    pub(super) fn learns(self) -> bool {
        matches!(self, Self::Window | Self::Gated | Self::Constraints)
    }
}

/// Why the FDR is taken to be held, if the assumptions that cannot be checked are true.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Grounds {
    /// Simulations of the repair for rows that were selected by their results.
    SelectedRows,
    /// Simulations with shrunken estimates.
    ShrunkenEstimates,
    /// Simulations of the repair for data that few nulls can explain.
    Misfit,
    /// Simulations with t errors.
    FiniteDf,
    /// Simulations with a pile of equal values.
    TiedData,
    /// Simulations of linear programs on rounded data.
    RoundedData,
    /// Simulations with discrete nulls.
    DiscreteNulls,
    /// Simulations of the gated rule on counts.
    Counts,
    /// Simulations of the gated rule on units whose cells are correlated.
    CorrelatedCells,
    /// Simulations of the gated rule on more than one study, but fewer than all.
    SomeStudies,
    /// Simulations with nulls that are known from samples.
    SampledNulls,
    /// Simulations of the caution on the adaptive constraints.
    Caution,
    /// A proof with one constant that was found by simulation.
    ProofWithConstant,
    /// A proof.
    Proof,
}

/// All that a result may say of how its family was treated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Verdict {
    /// How the p-values are made.
    pub rule: Rule,
    /// Why they hold the FDR.
    pub grounds: Grounds,
    /// What set the strata, if there are any.
    pub strata_by: StrataBy,
    /// Whether those grounds also count a discovery with the wrong sign as false.
    pub covers_signs: bool,
    /// What the checks of the data found.
    pub finding: Finding,
    /// Whether the p-values were raised for a pile of equal values.
    pub has_pile: bool,
    /// Whether the data allow so few true nulls that the nulls may not fit at all.
    pub is_misfit: bool,
}

impl Verdict {
    /// `bound` is that on the null proportion, and `is_cautioned` says that it raised the p-values.
    pub(super) fn new(
        setting: &Setting,
        summary: &Summary,
        bound: Option<f64>,
        is_cautioned: bool,
    ) -> Self {
        let (rule, shapes) = (choose_rule(setting, summary), setting.shapes());
        let has_pile = rule.learns() && summary.pile_shares().any(|share| share > 0.0);
        let is_misfit = rule.learns() && bound.is_some_and(|b| b < LEAST_PLAUSIBLE_NULL_SHARE);
        let grounds = match find_grounds(setting, rule, summary.is_rounded) {
            _ if is_misfit && !has_storey_floor(setting, rule) => Grounds::Misfit,
            // Rounding explains a pile. Nothing else that the proofs allow does.
            _ if has_pile && !summary.is_rounded => Grounds::TiedData,
            Grounds::ProofWithConstant if is_cautioned => Grounds::Caution,
            grounds => grounds,
        };
        let has_strata = rule.learns()
            && (summary.sizes().filter(|&size| size > 0).count() > 1
                || setting.strata_by() == StrataBy::Covariate);
        let covers_signs = match setting.nulls {
            NullKind::Studies(conjunction) => conjunction.has_signs,
            _ => {
                shapes.has_two_sides
                    && grounds == Grounds::Proof
                    && (rule != Rule::Window || !shapes.has_t_errors)
            }
        };
        Self {
            rule,
            grounds,
            strata_by: if has_strata { setting.strata_by() } else { StrataBy::Nothing },
            covers_signs,
            finding: match is_misfit && summary.null_fit.shows_a_cut() {
                true => Finding::SelectedBeyondRepair,
                false => setting.finding,
            },
            has_pile,
            is_misfit,
        }
    }
}

/// Whether the rule never goes below Storey's estimate, which is all that a misfit calls for.
pub(super) fn has_storey_floor(setting: &Setting, rule: Rule) -> bool {
    rule == Rule::Window && setting.has_one_null()
}

fn choose_rule(setting: &Setting, summary: &Summary) -> Rule {
    match setting.finding {
        Finding::Nothing => {}
        Finding::Shrunken | Finding::ShrunkenBeyondRepair => return Rule::Shrunken,
        Finding::PossiblySelected | Finding::Selected | Finding::SelectedBeyondRepair => {
            return Rule::Selected;
        }
    }
    let is_too_small = !setting.adapts()
        || setting.strata_by() == StrataBy::Covariate && !summary.has_stratum_to_learn_from();
    match (setting.learning, setting.nulls) {
        (Learning::Nothing, _) => Rule::WorstCase,
        (Learning::Chi, _) => Rule::Constraints,
        (_, NullKind::Studies(conjunction)) => choose_for_studies(conjunction, summary),
        _ if is_too_small => Rule::TooSmall,
        (_, NullKind::Counts) => Rule::Gated,
        (_, NullKind::Crossing | NullKind::Discrete | NullKind::Sampled) => Rule::Constraints,
        (_, NullKind::Single | NullKind::Ordered | NullKind::Effects(_)) => Rule::Window,
    }
}

/// The summary is that of the cells which enter the rule.
fn choose_for_studies(conjunction: Conjunction, summary: &Summary) -> Rule {
    if !conjunction.may_learn() {
        Rule::WorstCase
    } else if summary.has_stratum_to_learn_from() || conjunction.has_gates() {
        // The gates gain even with a fixed window.
        Rule::Gated
    } else {
        Rule::TooSmall
    }
}

fn find_grounds(setting: &Setting, rule: Rule, is_rounded: bool) -> Grounds {
    match (rule, setting.nulls) {
        (Rule::WorstCase | Rule::TooSmall, _) => Grounds::Proof,
        (Rule::Shrunken, _) => Grounds::ShrunkenEstimates,
        (Rule::Selected, _) => Grounds::SelectedRows,
        (Rule::Window, _) if setting.shapes().needs_ladder => Grounds::FiniteDf,
        (Rule::Window, _) => Grounds::Proof,
        (Rule::Gated, NullKind::Studies(conjunction)) => match conjunction {
            Conjunction { are_independent: false, .. } => Grounds::CorrelatedCells,
            Conjunction { cells, .. } if cells.needs_ladder => Grounds::FiniteDf,
            Conjunction { asks_all: true, .. } | Conjunction { at_least: 1, .. } => Grounds::Proof,
            _ => Grounds::SomeStudies,
        },
        (Rule::Gated, _) => Grounds::Counts,
        (Rule::Constraints, NullKind::Discrete) => Grounds::DiscreteNulls,
        (Rule::Constraints, NullKind::Sampled) => Grounds::SampledNulls,
        (Rule::Constraints, _) if is_rounded => Grounds::RoundedData,
        (Rule::Constraints, _) if setting.learning == Learning::Chi => Grounds::Proof,
        (Rule::Constraints, _) => Grounds::ProofWithConstant,
    }
}
