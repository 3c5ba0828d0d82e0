//! A few consecutive ranks of a matrix that is computed by columns and read by rows.

/// Entries in a chunk, which should stay in cache.
const ENTRIES: usize = 1 << 13;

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

    /// Makes `rank` ready. Ranks must never rise, and `lowest` is the least that will be asked for.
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
        let len = (ENTRIES / self.width).clamp(64, 1024).min(rank + 1 - lowest);
        self.start = rank + 1 - len;
        self.column.resize(len, 0.0);
        self.rows.resize(len * self.width, 0.0);
        for column in 0..self.width {
            fill(column, self.start, &mut self.column);
            for (row, &level) in self.rows.chunks_exact_mut(self.width).zip(&self.column) {
                row[column] = level;
            }
        }
    }
}
