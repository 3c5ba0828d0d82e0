"""Reads what users give: containers, labels, options, and the split into families."""
