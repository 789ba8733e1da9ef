"""The emulated network: its sandbox, switches, links and multicast trees."""
