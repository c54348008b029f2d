"""The dashboard. Reads snapshots and sends requests."""
