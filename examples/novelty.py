"""Which new items belong to no known class, when the classes' shares have shifted?

Pooling the background samples assumes the old shares. A null for each class assumes none.
"""

import numpy as np
from cpfdr_rs import Empirical, composite_test

rng = np.random.default_rng(0)
CLASS_MEANS, NOVEL_MEAN = np.array([0.0, 1.0, 2.0]), 5.0
background = [
    rng.normal(mean, 1, size)
    for mean, size in zip(CLASS_MEANS, [90_000, 7_000, 3_000], strict=True)
]

is_novel = rng.random(10_000) < 0.05
new_means = rng.choice(CLASS_MEANS, len(is_novel), p=[0.5, 0.3, 0.2])
scores = rng.normal(np.where(is_novel, NOVEL_MEAN, new_means))

for name, nulls, method in [
    ("pooled background", Empirical(np.concatenate(background)), "max"),
    ("each class, worst case", [Empirical(sample) for sample in background], "max"),
    ("each class, adaptive", [Empirical(sample) for sample in background], "adaptive"),
]:
    found = composite_test(scores, nulls, alternative="greater", alpha=0.1, method=method)
    false_share = np.mean(~is_novel[found.rejected])
    print(f"{name}: {found.n_rejected} discoveries, {false_share:.0%} of them false")
