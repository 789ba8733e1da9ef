"""Thin helpers over the operating system: processes, pipes, sockets, namespaces and files."""
