"""Populations that change while they are sampled."""
