"""The estimator to quote: one model for the total, and for who is missed."""
