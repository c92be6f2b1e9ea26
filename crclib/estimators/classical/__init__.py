"""The classical estimators for a closed population (Kurtz 2014, chapter 2)."""
