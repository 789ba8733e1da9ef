"""The HTML page and the figures, drawn from stored results alone."""
