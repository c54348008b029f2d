"""The incident database."""
