"""Satellite and other gridded data, averaged over areas."""
