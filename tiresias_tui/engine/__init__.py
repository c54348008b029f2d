"""Heavy hitters, forecasts and incidents, in numpy: no I/O, clock or thread."""
