"""What a program needs to test the tables in large files, as the command ``cpfdr`` does."""

from ._hypotheses.adjust import AdjustedPvalues, adjust_pvalues
from ._tables.needs import NeededColumns, columns_to_load, known_headers

__all__ = ["AdjustedPvalues", "NeededColumns", "adjust_pvalues", "columns_to_load", "known_headers"]
