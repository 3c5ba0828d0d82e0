//! Bounds the noise from above when it may be wider than its model says.
//!
//! Real effects can only widen the middle of the data. So the null is widened until the rows in its
//! *central range* are clearly narrower than it, and no further. A row then has 1 + e times its
//! stated variance, where e is its *excess variance*.
//!
//! The excess may grow with a row's *size*, such as its number of trials. It could be a constant,
//! an additional error that all rows have, a mixture of those two, or a root of the size. Each of
//! those *shapes* that fits both the small and the large rows is kept, and each row gets the
//! largest excess that any of them gives it.

mod central_range;
mod sample;
mod search;
mod shapes;

pub(crate) use central_range::Residual;
pub(crate) use sample::{choose_sample, key_of};
use search::{Margin, Search, Trial};
use shapes::{Envelope, Shape};

use crate::support::limits::{FEWEST_CONTROLS, FEWEST_FOR_INFLATION, FEWEST_TO_ADAPT};
use crate::support::{Result, Runtime};

/// A bias is accepted only if at least this share of the rows can be true nulls around it.
const LEAST_SHARE_AT_BIAS: f64 = 2.0 / 3.0;
/// With one factor for all rows, the noisiest rows are also fitted alone: one in each of these
/// many.
const NOISIEST_ONE_IN: [usize; 3] = [4, 16, 64];
const FEWEST_NOISIEST: usize = 100;
/// That is done only if all rows have this many df. A standard error that is itself estimated is
/// large partly by chance, so the noisiest rows would then look narrower than the rest.
const LEAST_DF_OF_NOISIEST: f64 = 3000.0;
/// Taking the least of several fits is a further chance of error, so each adds this to the margin.
const MARGIN_PER_EXTRA_FIT: f64 = 0.3;

/// What is to be estimated about the noise, and from which rows.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct NoiseModel {
    /// The factor on every row's variance, or `None` if the width is to be estimated.
    pub factor: Option<f64>,
    /// Whether all estimates share an error, which is to be estimated.
    pub has_bias: bool,
    /// Whether the rows are negative controls, and so all true nulls.
    pub rows_are_controls: bool,
}

/// Why the noise of a family could not be estimated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoiseFailure {
    /// Too few rows can show their noise.
    TooFewRows,
    /// The rows are never clearly narrower than the null, as when most lie far outside it.
    NoWidthFits,
    /// Too few of the rows lie together for their middle to be taken for the bias.
    BiasNotPlaced,
}

/// The widening of one family, or why there is none.
pub type NoiseFit = std::result::Result<Widening, NoiseFailure>;

/// How the null distributions of one family are widened and moved.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Widening {
    envelope: Envelope,
    reference_size: f64,
    /// How far the middle of the true nulls lies from their anchors. If a bias was asked for, this
    /// is it.
    pub shift: f64,
    /// The variance with which the bias is known, or 0 if none was asked for.
    pub bias_variance: f64,
}

impl Widening {
    /// The excess variance of a row with this `size`.
    #[inline]
    pub(crate) fn excess_at(&self, size: f64) -> f64 {
        self.envelope.at(size / self.reference_size)
    }
}

/// The rows of one family, as the fit sees them. Each row has an *anchor*, which is one of its null
/// values. The true nulls are taken to lie about the anchors, moved by one `shift`.
pub(crate) trait NoisyRows: Sync {
    /// The number of rows that are worth a thread of their own in each pass of the search.
    const ROWS_PER_TASK: usize;
    /// A larger family is fitted on a sample of this many rows.
    const SAMPLE_SIZE: usize;

    fn len(&self) -> usize;

    /// Combines all the numbers of a row, by [`sample::key_of`].
    fn key(&self, row: usize) -> u64;

    /// It is 0 for a row that cannot show any excess variance.
    fn size(&self, row: usize) -> f64;

    /// Whether the row is of any use to the fit.
    fn shows_noise(&self, row: usize) -> bool;

    /// Whether the row's count is at an end of its range, as 0 is.
    fn is_at_boundary(&self, _row: usize) -> bool {
        false
    }

    /// The df of the row's t error, or infinity.
    fn df(&self, _row: usize) -> f64 {
        f64::INFINITY
    }

    /// The shift that would put the row's null at its observed value.
    fn observed_shift(&self, row: usize) -> f64;

    fn residual(&self, row: usize, shift: f64, excess_variance: f64) -> Residual;

    /// The largest step by which the search may change the shift.
    fn longest_step(&self) -> f64 {
        f64::INFINITY
    }

    /// The least and the greatest shift that a true null of this row can have, without a bias.
    fn null_shifts(&self, row: usize, is_control: bool) -> [f64; 2];
}

/// Fits a width for each shape.
pub(crate) fn fit(rows: &impl NoisyRows, model: NoiseModel, runtime: Runtime) -> Result<NoiseFit> {
    let Some(search) = search_in(rows, model, runtime)? else {
        return Ok(Err(NoiseFailure::TooFewRows));
    };
    let covered = match model.factor {
        Some(factor) => Some((Envelope::constant(factor - 1.0), search.trial_at(factor - 1.0)?)),
        None => shapes::cover(&search)?,
    };
    Ok(widening_from(&search, covered, model))
}

/// Fits one factor for all rows. It is for an interval null, inside which true effects look like an
/// additional error. They matter least in the noisiest rows, so a fit to those alone may give a
/// smaller upper bound on the factor.
pub(crate) fn fit_one_factor(
    rows: &impl NoisyRows,
    model: NoiseModel,
    runtime: Runtime,
) -> Result<NoiseFit> {
    let Some(whole) = search_in(rows, model, runtime)? else {
        return Ok(Err(NoiseFailure::TooFewRows));
    };
    let least_df = whole.least_df();
    let noisiest = NOISIEST_ONE_IN.map(|one_in| whole.len() / one_in).into_iter();
    let parts: Vec<_> = noisiest
        .filter(|&len| {
            len >= FEWEST_NOISIEST && whole.sizes_differ() && least_df >= LEAST_DF_OF_NOISIEST
        })
        .map(|len| whole.among_smallest(len))
        .collect();
    let margin = Margin::UsualPlus(MARGIN_PER_EXTRA_FIT * parts.len() as f64);
    let Some(mut trial) = whole.least_width(Shape::CONSTANT, margin)? else {
        return Ok(Err(NoiseFailure::NoWidthFits));
    };
    for part in parts {
        if let Some(of_part) = part.least_width(Shape::CONSTANT, margin)? {
            trial.excess = trial.excess.min(of_part.excess);
        }
    }
    Ok(widening_from(&whole, Some((Envelope::constant(trial.excess), trial)), model))
}

/// The one factor on the variances that fits the central rows best, with no margin. It is at least
/// 1.
pub(crate) fn observed_factor(rows: &impl NoisyRows, runtime: Runtime) -> Result<Option<f64>> {
    let search = Search::new(rows, NoiseModel::default(), runtime)?;
    if search.len() < FEWEST_FOR_INFLATION {
        return Ok(None);
    }
    Ok(search.least_width(Shape::CONSTANT, Margin::None)?.map(|trial| 1.0 + trial.excess))
}

fn search_in<'a, Rows: NoisyRows>(
    rows: &'a Rows,
    model: NoiseModel,
    runtime: Runtime<'a>,
) -> Result<Option<Search<'a, Rows>>> {
    let search = Search::new(rows, model, runtime)?;
    let fewest = if model.rows_are_controls { FEWEST_CONTROLS } else { FEWEST_TO_ADAPT };
    Ok((search.len() >= fewest).then_some(search))
}

/// The shift is taken from the trial that comes with the envelope.
fn widening_from(
    search: &Search<impl NoisyRows>,
    covered: Option<(Envelope, Trial)>,
    model: NoiseModel,
) -> NoiseFit {
    let (envelope, best) = covered.ok_or(NoiseFailure::NoWidthFits)?;
    let (reference_size, shift) = (search.reference_size(), best.shift);
    let mut widening = Widening { envelope, reference_size, shift, bias_variance: 0.0 };
    if model.has_bias {
        if !(best.null_share >= LEAST_SHARE_AT_BIAS && best.shift.is_finite()) {
            return Err(NoiseFailure::BiasNotPlaced);
        }
        widening.bias_variance = best.shift_variance;
    }
    Ok(widening)
}
