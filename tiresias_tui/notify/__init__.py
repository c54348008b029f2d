"""Alertmanager, chat and paging services, and metrics."""
