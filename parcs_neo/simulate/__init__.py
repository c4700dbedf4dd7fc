"""Simulated series and experiments with known changes."""
