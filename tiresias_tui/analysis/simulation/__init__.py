"""Seeded logs with planted incidents."""
