"""The public tests, which each go from data to `Discoveries`, and the steps that they share."""
