"""Weather stations, climate indices, storm tracks and indicator tables."""
