"""The incident layer: one page per real problem, at the right node. docs/incidents.md explains it."""
