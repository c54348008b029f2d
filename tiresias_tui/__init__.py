"""Tiresias: find where a hierarchy of log events departs from its forecast."""
