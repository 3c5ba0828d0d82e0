"""P-values for composite nulls, and the options of their methods."""
