"""Tropical cyclone tracks from JTWC and IBTrACS."""
