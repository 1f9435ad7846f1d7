"""Risk measures, as weights on the outcomes of demand."""
