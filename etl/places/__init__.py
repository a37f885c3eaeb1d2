"""Boundaries and the areas that users define."""
