"""Ways to share a cache among videos."""
