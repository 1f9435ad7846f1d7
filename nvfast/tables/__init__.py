"""Files and data frames."""
