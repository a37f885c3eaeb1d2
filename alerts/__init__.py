"""Thresholds, levels, the site and the mail."""
