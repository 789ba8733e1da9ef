"""The origin, proxy and client processes. They import nothing heavy and know only sockets."""
