//! The four null distributions of counts, each as a [`CountTable`].
//!
//! Each finds its `excess`, the count less its mean, from exact products. With a count of 1e12, the
//! rounding of the mean would otherwise show in the ninth digit of a far tail.

use super::{Cell, CountTable};

impl CountTable<1, 0> {
    #[inline]
    pub fn poisson(events: f64, exposure: f64, rate: f64) -> Self {
        let mean = rate * exposure;
        let excess = rate.mul_add(-exposure, events);
        Self { rising: [Cell { count: events, mean }], falling: [], odds: mean, excess }
    }
}

impl CountTable<1, 1> {
    #[inline]
    pub fn binomial(successes: f64, trials: f64, chance: f64) -> Self {
        Self {
            rising: [Cell { count: successes, mean: trials * chance }],
            falling: [Cell { count: trials - successes, mean: trials * (1.0 - chance) }],
            odds: chance / (1.0 - chance),
            excess: chance.mul_add(-trials, successes),
        }
    }

    /// Two Poisson counts with their exposures, conditional on their total. Under the null, their
    /// rates have this `ratio`.
    #[inline]
    pub fn rates([events, exposure]: [f64; 2], [others, control]: [f64; 2], ratio: f64) -> Self {
        let (weighted, total) = (ratio * exposure, events + others);
        let both = weighted + control;
        Self {
            rising: [Cell { count: events, mean: total * (weighted / both) }],
            falling: [Cell { count: others, mean: total * (control / both) }],
            odds: weighted / control,
            excess: cross_difference([events, control], ratio, [others, exposure]) / both,
        }
    }
}

impl CountTable<2, 2> {
    /// Two counts of successes with their trials, conditional on the margins of their table, as in
    /// Fisher's exact test.
    pub fn fisher([a, trials]: [f64; 2], [c, control]: [f64; 2], odds_ratio: f64) -> Self {
        let (b, d) = (trials - a, control - c);
        // The excess e solves (a - e)(d - e) = odds_ratio (b + e)(c + e). Nothing here cancels.
        let constant = cross_difference([a, d], odds_ratio, [b, c]);
        let mixed = (a + d) * (b + c) + 2.0 * (a * d + b * c);
        let squares = (a - d).powi(2) + (odds_ratio * (b - c)).powi(2);
        let below = a + d + odds_ratio * (b + c) + (squares + 2.0 * odds_ratio * mixed).sqrt();
        let excess = if constant == 0.0 { 0.0 } else { 2.0 * constant / below };

        let grown =
            |counts: [f64; 2]| counts.map(|count| Cell { count, mean: count + excess.abs() });
        let product = |[one, other]: [Cell; 2]| one.mean * other.mean;
        let (rising, falling) = if excess > 0.0 {
            (with_product([a, d], product(grown([b, c])) * odds_ratio), grown([b, c]))
        } else if excess < 0.0 {
            (grown([a, d]), with_product([b, c], product(grown([a, d])) / odds_ratio))
        } else {
            (grown([a, d]), grown([b, c]))
        };
        Self { rising, falling, odds: odds_ratio, excess }
    }
}

/// Two cells whose means differ as their counts do, and have this `product`.
fn with_product(counts: [f64; 2], product: f64) -> [Cell; 2] {
    let (least, gap) = (counts[0].min(counts[1]), (counts[0] - counts[1]).abs());
    let below = gap + (gap * gap + 4.0 * product).sqrt();
    let least_mean = if product == 0.0 { 0.0 } else { 2.0 * product / below };
    counts.map(|count| Cell { count, mean: least_mean + (count - least) })
}

/// Returns a d - ratio b c, with the rounding errors of the products added back.
#[inline]
fn cross_difference([a, d]: [f64; 2], ratio: f64, [b, c]: [f64; 2]) -> f64 {
    let (first, second) = (a * d, b * c);
    let errors = a.mul_add(d, -first) - ratio * b.mul_add(c, -second);
    ratio.mul_add(-second, first) + errors
}
