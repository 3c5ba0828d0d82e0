//! Which statistics count as extreme.

/// The side on which evidence against a null lies.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Alternative {
    /// Small statistics are extreme.
    Less,
    /// Large statistics are extreme.
    Greater,
    /// Statistics far from `center` are extreme.
    TwoSided {
        /// The point from which distance is measured.
        center: f64,
    },
}

impl Alternative {
    /// The score of a statistic: small when the statistic is extreme.
    #[inline]
    pub fn score(self, x: f64) -> f64 {
        match self {
            Self::Less => x,
            Self::Greater => -x,
            Self::TwoSided { center } => -(x - center).abs(),
        }
    }

    /// The most and the least extreme statistic within `half_width` of `x`.
    #[inline]
    pub fn extremes_around(self, x: f64, half_width: f64) -> [f64; 2] {
        let (lower, higher) = (x - half_width, x + half_width);
        match self {
            Self::Less => [lower, higher],
            Self::Greater => [higher, lower],
            Self::TwoSided { center } if x < center => [lower, higher.min(center)],
            Self::TwoSided { center } => [higher, lower.max(center)],
        }
    }

    /// The side, -1, 0 or 1, on which a statistic is extreme.
    pub fn direction(self, x: f64) -> i8 {
        match self {
            Self::Less => -1,
            Self::Greater => 1,
            Self::TwoSided { center } => i8::from(x > center) - i8::from(x < center),
        }
    }
}
