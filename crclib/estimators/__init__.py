"""The estimators. Each is a frozen value whose `fit(data)` returns an estimate."""
