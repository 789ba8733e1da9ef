"""Closed forms, lower bounds and cache allocators. They know nothing of the schemes' code."""
