"""Estimators whose result is a posterior distribution of the missing count."""
