//! Which rule a family gets, and what can then be promised of it.

use serde::{Deserialize, Serialize};

use super::{Conjunction, Learning, NullKind, Setting, StrataBy};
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
    /// The data are tied where no null has an atom.
    Tied,
    /// The estimates look shrunken or coarsely rounded.
    Hump,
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
    /// There are none: the data are tied, or have a hump.
    Nothing,
    /// There are none: most of the data fit no mixture of the nulls.
    Misfit,
    /// Simulations with t errors.
    FiniteDf,
    /// Simulations with rounded data.
    TiedData,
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
}

impl Verdict {
    pub(super) fn new(setting: &Setting, summary: &Summary) -> Self {
        let (rule, shapes) = (choose_rule(setting, summary), setting.shapes());
        let grounds = find_grounds(setting, summary, rule);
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
        }
    }
}

fn choose_rule(setting: &Setting, summary: &Summary) -> Rule {
    let is_too_small = !setting.adapts()
        || setting.strata_by() == StrataBy::Covariate && !summary.has_stratum_to_learn_from();
    match (setting.learning, setting.nulls) {
        (Learning::Nothing, _) => Rule::WorstCase,
        (Learning::Chi, _) => Rule::Constraints,
        (_, NullKind::Studies(conjunction)) => choose_for_studies(conjunction, summary),
        _ if is_discrete_by_surprise(setting, summary) => Rule::Tied,
        _ if is_too_small => Rule::TooSmall,
        (_, NullKind::Counts) => Rule::Gated,
        (_, NullKind::Crossing | NullKind::Discrete | NullKind::Sampled) => Rule::Constraints,
        // The window would seek out the gaps between ties.
        (_, NullKind::Ordered) if summary.is_lattice() => Rule::Constraints,
        (_, NullKind::Ordered) => Rule::Window,
        // The constraints have one column here, and t errors need many.
        (_, NullKind::Effects(shapes)) if summary.is_lattice() && shapes.needs_ladder => Rule::Tied,
        (_, NullKind::Effects(_)) if summary.is_lattice() => Rule::Constraints,
        (_, NullKind::Effects(shapes)) if shapes.is_beyond && summary.has_hump() => Rule::Hump,
        (_, NullKind::Effects(_)) => Rule::Window,
    }
}

/// The summary is that of the cells which enter the rule.
fn choose_for_studies(conjunction: Conjunction, summary: &Summary) -> Rule {
    if !conjunction.may_learn() {
        Rule::WorstCase
    } else if summary.ties.are_many() {
        Rule::Tied
    } else if !summary.has_stratum_to_learn_from() {
        // The gates gain even with a fixed window.
        if conjunction.has_gates() { Rule::Gated } else { Rule::TooSmall }
    } else if !summary.is_lattice() && summary.has_hump() {
        Rule::Hump
    } else {
        Rule::Gated
    }
}

/// Each case that has any grounds is listed, and so a new one starts with none.
fn find_grounds(setting: &Setting, summary: &Summary, rule: Rule) -> Grounds {
    match (rule, setting.nulls) {
        (Rule::WorstCase | Rule::TooSmall, _) => Grounds::Proof,
        (Rule::Window, _) if is_tied(setting, summary) => Grounds::TiedData,
        (Rule::Window, NullKind::Effects(shapes)) if shapes.needs_ladder => Grounds::FiniteDf,
        (Rule::Window, NullKind::Ordered | NullKind::Effects(_)) => Grounds::Proof,
        (Rule::Gated, NullKind::Counts) => Grounds::Counts,
        (Rule::Gated, NullKind::Studies(conjunction)) => match conjunction {
            _ if is_tied(setting, summary) => Grounds::TiedData,
            Conjunction { are_independent: false, .. } => Grounds::CorrelatedCells,
            Conjunction { cells, .. } if cells.needs_ladder => Grounds::FiniteDf,
            Conjunction { asks_all: true, .. } | Conjunction { at_least: 1, .. } => Grounds::Proof,
            _ => Grounds::SomeStudies,
        },
        (Rule::Constraints, NullKind::Discrete) => Grounds::DiscreteNulls,
        (Rule::Constraints, NullKind::Sampled) => Grounds::SampledNulls,
        (Rule::Constraints, NullKind::Effects(_)) => Grounds::TiedData,
        (Rule::Constraints, NullKind::Ordered | NullKind::Crossing)
            if !is_discrete_by_surprise(setting, summary) =>
        {
            match setting.learning {
                Learning::Chi => Grounds::Proof,
                _ if is_tied(setting, summary) => Grounds::TiedData,
                _ => Grounds::ProofWithConstant,
            }
        }
        _ => Grounds::Nothing,
    }
}

/// Sound tables have ties among their rows with hardly any data. So those of estimates count only
/// where they are notable, and beside discoveries.
fn is_tied(setting: &Setting, summary: &Summary) -> bool {
    const NOTABLE: f64 = 0.05;
    match setting.nulls {
        NullKind::Effects(_) => (summary.by_stratum.iter())
            .any(|own| own.ties.largest_share() > NOTABLE && !own.is_silent()),
        NullKind::Ordered | NullKind::Studies(_) if summary.is_lattice() => true,
        _ => summary.tied_shares().any(|share| share > 0.0),
    }
}

fn is_discrete_by_surprise(setting: &Setting, summary: &Summary) -> bool {
    !matches!(setting.nulls, NullKind::Discrete | NullKind::Sampled) && summary.ties.are_many()
}
