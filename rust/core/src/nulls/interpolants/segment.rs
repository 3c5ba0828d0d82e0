//! The interpolants of all the columns on one run of ranks, rewritten in one variable.

use std::ops::Range;

use super::Interpolants;
use crate::special::polynomial::{self, Domain, TERMS};
use crate::support::{tolerance, vectorized};

/// The shorter a segment, the fewer terms its polynomials have.
pub(crate) struct Segment<'a> {
    pub ranks: Range<usize>,
    pub width: usize,
    /// The polynomials, power after power.
    pub terms: Vec<f64>,
    domain: Domain,
    scores: &'a [f64],
}

impl Segment<'_> {
    /// The value of the segment's variable at a rank.
    #[inline(always)]
    pub fn place(&self, rank: usize) -> f64 {
        self.domain.map(self.scores[rank])
    }

    /// The same, at the ranks from `start` on.
    #[inline(always)]
    pub fn map_each(&self, start: usize, out: &mut [f64]) {
        self.domain.map_each(&self.scores[start..], out);
    }

    /// The polynomial of a weighted sum of the columns.
    #[inline(always)]
    pub fn mixture(&self, weights: &[(usize, f64)]) -> Vec<f64> {
        let sum = |of_power: &[f64]| weights.iter().map(|&(j, weight)| weight * of_power[j]).sum();
        self.terms.chunks_exact(self.width).map(sum).collect()
    }
}

impl Interpolants {
    /// A segment on as many of the last `ranks` as one can cover. If the last lies in a gap, or
    /// they are fewer than `fewest`, the error is the least rank at which the answer would be the
    /// same.
    pub fn segment<'a>(
        &self,
        scores: &'a [f64],
        ranks: Range<usize>,
        fewest: usize,
    ) -> Result<Segment<'a>, usize> {
        let last = scores[ranks.end - 1];
        let first_from =
            |score: f64| ranks.start + scores[ranks.clone()].partition_point(|&s| s < score);
        let Some(leaf) = self.path(last).last() else {
            let root = self.nodes.first().filter(|root| last >= root.scores.end);
            return Err(root.map_or(ranks.start, |root| first_from(root.scores.end)));
        };
        let start = first_from(leaf.scores.start);
        if ranks.end - start < fewest.max(2) || self.path(last).any(|node| !node.gaps.is_empty()) {
            return Err(start);
        }
        let (domain, width) = (Domain::new(scores[start], last), self.pieces.len());
        if domain.radius < tolerance::SMALLEST_PRECISE.sqrt() {
            return Err(start);
        }

        let mut terms = vec![0.0; TERMS * width];
        for node in self.path(last).filter(|node| !node.fitted.is_empty()) {
            let (mut own, count) = (node.terms.clone(), node.fitted.len());
            let (shift, scale) =
                (node.domain.map(domain.middle), domain.radius / node.domain.radius);
            vectorized(
                #[inline(always)]
                || polynomial::substitute(&mut own, count, shift, scale),
            );
            for (all, own) in terms.chunks_exact_mut(width).zip(own.chunks_exact(count)) {
                node.fitted.iter().zip(own).for_each(|(&column, &term)| all[column] = term);
            }
        }
        let mut room = vec![0.0; width];
        polynomial::values_across(&terms, -1.0, &mut room);
        room.iter_mut()
            .for_each(|least| *least = tolerance::NEGLIGIBLE_TERM * least.max(leaf.floor));
        while terms.len() > width {
            let highest = &terms[terms.len() - width..];
            room.iter_mut().zip(highest).for_each(|(room, term)| *room -= term.abs());
            if room.iter().any(|&room| room < 0.0) {
                break;
            }
            terms.truncate(terms.len() - width);
        }
        Ok(Segment { ranks: start..ranks.end, width, terms, domain, scores })
    }
}
