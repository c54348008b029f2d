"""The one loop behind watch, replay and scan."""
