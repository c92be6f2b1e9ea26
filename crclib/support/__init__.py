"""Tools that know nothing of capture-recapture."""
