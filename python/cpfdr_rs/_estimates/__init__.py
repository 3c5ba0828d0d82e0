"""The estimates that need the nulls' densities: the weights of the nulls, and the local FDR."""
