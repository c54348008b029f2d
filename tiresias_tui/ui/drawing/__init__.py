"""Text, sparklines and charts as lines of styled cells. No widgets."""
