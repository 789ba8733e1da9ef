"""Paths and multicast trees on a graph, and the load that they put on each link."""
