"""Log-linear models of the table of capture patterns."""
