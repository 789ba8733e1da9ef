"""Requests: drawn at random, or read from a log."""
