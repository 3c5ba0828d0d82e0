//! Chooses the rows that the noise is fitted to, whatever order they are given in.
//!
//! The rows are put in the order of a hash of their numbers, and taken at even steps. So equal
//! rows, of which counts have many, keep their share. The rows are not all sorted: they are counted
//! in buckets, and only the buckets that hold a chosen rank are sorted.

use super::NoisyRows;
use crate::support::hash::hash;
use crate::support::{Result, Runtime, memory};

const BUCKET_BITS: u32 = 17;

/// A hash of all the numbers of a row.
#[inline]
pub(crate) fn key_of<const N: usize>(numbers: [f64; N]) -> u64 {
    numbers.into_iter().fold(0, |key: u64, number| key.rotate_left(5).wrapping_add(hash(number)))
}

/// The indexes of the chosen rows, in the order of their keys.
pub(crate) fn choose_sample<Rows: NoisyRows>(rows: &Rows, runtime: Runtime) -> Result<Vec<usize>> {
    let (n, mut keys) = (rows.len(), memory::zeroed::<u64>(rows.len(), 1, "the keys of the rows")?);
    runtime.map_pieces(&mut keys, crate::support::runtime::ROWS_PER_TASK, |start, piece| {
        (start..).zip(piece).for_each(|(row, key)| *key = rows.key(row));
        Ok(())
    })?;
    let wanted = Rows::SAMPLE_SIZE;
    if n <= wanted {
        return Ok(sorted(&keys, |_| true));
    }
    let bucket_of = |key: u64| (key >> (u64::BITS - BUCKET_BITS)) as usize;
    let mut sizes = vec![0_u32; 1 << BUCKET_BITS];
    keys.iter().for_each(|&key| sizes[bucket_of(key)] += 1);

    let mut ranks = (0..wanted).map(|index| (2 * index + 1) * n / (2 * wanted)).peekable();
    let (mut is_needed, mut ranks_among_needed) = (vec![false; sizes.len()], Vec::new());
    let (mut end, mut skipped) = (0, 0);
    for (is_needed, size) in is_needed.iter_mut().zip(sizes) {
        end += size as usize;
        while let Some(rank) = ranks.next_if(|&rank| rank < end) {
            *is_needed = true;
            ranks_among_needed.push(rank - skipped);
        }
        skipped += if *is_needed { 0 } else { size as usize };
    }
    let needed = sorted(&keys, |key| is_needed[bucket_of(key)]);
    Ok(ranks_among_needed.into_iter().map(|rank| needed[rank]).collect())
}

/// The indexes of the keys that are wanted, in the order of those keys.
fn sorted(keys: &[u64], is_wanted: impl Fn(u64) -> bool) -> Vec<usize> {
    let mut wanted: Vec<_> =
        keys.iter().copied().zip(0..).filter(|&(key, _)| is_wanted(key)).collect();
    wanted.sort_unstable_by_key(|&(key, _)| key);
    wanted.into_iter().map(|(_, row)| row).collect()
}
