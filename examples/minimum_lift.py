"""Which of many A/B tests raise the conversion rate by more than half a percentage point?"""

import numpy as np
from cpfdr_rs import interval_test

MINIMUM_LIFT = 0.005

rng = np.random.default_rng(0)
visitors = rng.integers(5_000, 50_000, size=3000)
true_lift = rng.normal(0, rng.choice([0.002, 0.012], len(visitors), p=[0.85, 0.15]))
control = rng.binomial(visitors, 0.1) / visitors
treated = rng.binomial(visitors, 0.1 + true_lift) / visitors
se = np.sqrt((control * (1 - control) + treated * (1 - treated)) / visitors)

found = interval_test(treated - control, se, null=(-np.inf, MINIMUM_LIFT), alpha=0.1)
print(found)
print("Of these, truly below the minimum:", np.sum(found.rejected & (true_lift <= MINIMUM_LIFT)))
