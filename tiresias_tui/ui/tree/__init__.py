"""The collapsible tree: which nodes get a row, and how a row looks."""
