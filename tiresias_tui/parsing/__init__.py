"""Bytes to columns to event batches. Knows nothing of files."""
