"""The names of `vodbed.sockets` that were first here."""

from vodbed.sockets import Address, Piece, datagrams, enlarge, open_udp, send, take_drops

__all__ = ["Address", "Piece", "datagrams", "enlarge", "open_udp", "send", "take_drops"]
