"""Tuning, evaluation and simulation."""
