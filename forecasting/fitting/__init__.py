"""Machinery that the published models share."""
