"""Bytes from files, rotations, archives and pipes. Knows nothing of formats."""
