"""Request logs, as people export them."""
