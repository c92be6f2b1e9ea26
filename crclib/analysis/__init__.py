"""Which estimator answers a question about these data."""
