"""What every estimator shares: the data type, the result, its intervals and its resampling."""
