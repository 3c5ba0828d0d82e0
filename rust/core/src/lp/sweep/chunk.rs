//! A cache of a few consecutive ranks of a matrix that is computed by columns and read by rows.

/// A chunk has about this many entries, so that it stays in the processor's cache.
const ENTRIES: usize = 1 << 13;
/// The limits on the ranks in a chunk. Short columns waste calls, and long ones may go unread.
const FEWEST_RANKS: usize = 64;
const MOST_RANKS: usize = 1024;

pub(super) struct Chunk {
    width: usize,
    start: usize,
    column: Vec<f64>,
    rows: Vec<f64>,
}

impl Chunk {
    pub fn new(width: usize) -> Self {
        Self { width, start: usize::MAX, column: Vec::new(), rows: Vec::new() }
    }

    /// Loads the row of `rank` if it is not in the chunk. Ranks must never rise from call to call,
    /// and `lowest` is the least that will be asked for. `fill` writes one column from a given rank
    /// on.
    #[inline(always)]
    pub fn load(&mut self, rank: usize, lowest: usize, fill: impl Fn(usize, usize, &mut [f64])) {
        if rank < self.start {
            self.refill(rank, lowest, &fill);
        }
    }

    #[inline(always)]
    pub fn row(&self, rank: usize) -> &[f64] {
        &self.rows[(rank - self.start) * self.width..][..self.width]
    }

    fn refill(&mut self, rank: usize, lowest: usize, fill: &dyn Fn(usize, usize, &mut [f64])) {
        let len = (ENTRIES / self.width).clamp(FEWEST_RANKS, MOST_RANKS).min(rank + 1 - lowest);
        self.start = rank + 1 - len;
        self.column.resize(len, 0.0);
        self.rows.resize(len * self.width, 0.0);
        for column in 0..self.width {
            fill(column, self.start, &mut self.column);
            for (row, &entry) in self.rows.chunks_exact_mut(self.width).zip(&self.column) {
                row[column] = entry;
            }
        }
    }
}
