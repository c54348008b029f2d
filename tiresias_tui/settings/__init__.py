"""Typed, frozen settings: load, check, write back."""
