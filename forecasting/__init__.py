"""A panel in, quantiles out."""
