"""From the many ways of writing a time to seconds since the epoch."""
