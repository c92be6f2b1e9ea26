"""Estimators that let capture depend on what is known about each unit."""
