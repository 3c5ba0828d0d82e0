"""What the columns of other tools' results tables mean. Their own p-values are the authority."""
