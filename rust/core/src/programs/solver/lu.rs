//! Solves with the basis, which is tiny, often nearly singular, and used once for each rank.

use crate::special::polynomial::add_multiple;
use crate::support::{tolerance, vectorized};

/// A square matrix and its factors, from Gaussian elimination with partial pivoting.
#[derive(Clone, Default)]
pub(crate) struct Lu {
    size: usize,
    matrix: Vec<f64>,
    transpose: Vec<f64>,
    /// L below the diagonal, U above it, and the reciprocals of the pivots on it.
    factors: Vec<f64>,
    swaps: Vec<usize>,
}

impl Lu {
    /// Factors the matrix with these entries, row after row. Returns false if it is singular.
    pub fn factor(&mut self, size: usize, entries: Vec<f64>) -> bool {
        self.size = size;
        self.matrix = entries;
        self.factors.clone_from(&self.matrix);
        self.transpose.resize(size * size, 0.0);
        for (column, entries) in self.transpose.chunks_exact_mut(size.max(1)).enumerate() {
            entries
                .iter_mut()
                .enumerate()
                .for_each(|(row, entry)| *entry = self.matrix[row * size + column]);
        }
        vectorized(
            #[inline(always)]
            || self.eliminate(),
        )
    }

    #[inline(always)]
    fn eliminate(&mut self) -> bool {
        self.swaps.clear();
        let (size, factors) = (self.size, &mut self.factors);
        for step in 0..size {
            let magnitude = |row: usize| factors[row * size + step].abs();
            let best =
                (step..size).fold(step, |a, b| if magnitude(b) > magnitude(a) { b } else { a });
            self.swaps.push(best);
            (0..size).for_each(|column| factors.swap(step * size + column, best * size + column));
            let (pivot_row, below) = factors[step * size..].split_at_mut(size);
            pivot_row[step] = pivot_row[step].recip();
            if !pivot_row[step].is_finite() {
                return false;
            }
            for row in below.chunks_exact_mut(size) {
                row[step] *= pivot_row[step];
                let multiple = row[step];
                if multiple != 0.0 {
                    add_multiple(&mut row[step + 1..], -multiple, &pivot_row[step + 1..]);
                }
            }
        }
        true
    }

    #[inline(always)]
    fn row(&self, index: usize) -> &[f64] {
        &self.factors[index * self.size..][..self.size]
    }

    #[inline(always)]
    fn solve(&self, x: &mut [f64]) {
        self.swaps.iter().enumerate().for_each(|(step, &other)| x.swap(step, other));
        for i in 0..self.size {
            x[i] -= dot(&self.row(i)[..i], &x[..i]);
        }
        for i in (0..self.size).rev() {
            x[i] = (x[i] - dot(&self.row(i)[i + 1..], &x[i + 1..])) * self.row(i)[i];
        }
    }

    #[inline(always)]
    pub fn solve_transposed(&self, x: &mut [f64]) {
        for i in 0..self.size {
            x[i] *= self.row(i)[i];
            let known = x[i];
            add_multiple(&mut x[i + 1..], -known, &self.row(i)[i + 1..]);
        }
        for i in (1..self.size).rev() {
            let known = x[i];
            add_multiple(&mut x[..i], -known, &self.row(i)[..i]);
        }
        self.swaps.iter().enumerate().rev().for_each(|(step, &other)| x.swap(step, other));
    }

    /// Solves with the matrix or its transpose, and refines against exact residuals.
    pub fn solve_refined(&self, right: &[f64], transposed: bool) -> Vec<f64> {
        let solve =
            |x: &mut [f64]| if transposed { self.solve_transposed(x) } else { self.solve(x) };
        let columns = if transposed { &self.matrix } else { &self.transpose };
        let mut x = right.to_vec();
        solve(&mut x);
        if self.size < 2 {
            return x;
        }
        let mut correction = vec![0.0; self.size];
        for _ in 0..3 {
            correction.copy_from_slice(right);
            vectorized(
                #[inline(always)]
                || subtract_product_exactly(&mut correction, columns, &x),
            );
            solve(&mut correction);
            x.iter_mut().zip(&correction).for_each(|(x, correction)| *x += correction);
            if correction
                .iter()
                .zip(&x)
                .all(|(correction, x)| correction.abs() <= tolerance::REFINEMENT * x.abs())
            {
                break;
            }
        }
        x
    }
}

/// In four running sums, so that each addition need not wait for the last.
#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    a_rest.iter().zip(b_rest).map(|(a, b)| a * b).chain(sums).sum()
}

/// Subtracts the matrix with these `columns` times `x`, as if in twice the precision.
#[inline(always)]
fn subtract_product_exactly(sums: &mut [f64], columns: &[f64], x: &[f64]) {
    let mut errors = vec![0.0; sums.len()];
    for (column, &x) in columns.chunks_exact(sums.len()).zip(x) {
        for ((sum, error), &entry) in sums.iter_mut().zip(&mut errors).zip(column) {
            let product = entry * x;
            let next = *sum - product;
            let taken = *sum - next;
            *error += (*sum - (next + taken)) + (taken - product) - entry.mul_add(x, -product);
            *sum = next;
        }
    }
    sums.iter_mut().zip(errors).for_each(|(sum, error)| *sum += error);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nearly_parallel_rows_are_solved_to_full_precision() {
        let tiny = 2_f64.powi(-36);
        let mut lu = Lu::default();
        assert!(lu.factor(2, vec![3.0, 7.0, 3.0 + tiny, 7.0]));
        assert_eq!(lu.solve_refined(&[17.0, 17.0 + tiny], false), [1.0, 2.0]);
        assert_eq!(lu.solve_refined(&[9.0 + 2.0 * tiny, 21.0], true), [1.0, 2.0]);
        assert!(!lu.factor(2, vec![1.0, 2.0, 2.0, 4.0]));
    }
}
