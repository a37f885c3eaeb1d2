"""Outside data to tidy area-week rows."""
