"""The one HTTP client and its download cache."""
