"""The classical estimators for a closed population (thesis chapter 2)."""
