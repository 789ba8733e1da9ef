"""The words that every other package speaks: plain data, with no I/O."""
