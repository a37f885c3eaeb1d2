"""Settings: `denguewatch.toml` in the home, overridden by `DENGUEWATCH_*` variables."""
