"""Synthetic training series for the LSTM."""
