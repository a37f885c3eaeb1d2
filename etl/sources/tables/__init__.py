"""Tables of indicators and census counts."""
