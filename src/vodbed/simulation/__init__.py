"""Schemes on a virtual clock."""
