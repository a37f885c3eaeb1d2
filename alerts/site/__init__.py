"""The static bulletin."""
