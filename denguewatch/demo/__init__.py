"""Simulated inputs, labelled so, in the real file formats."""
