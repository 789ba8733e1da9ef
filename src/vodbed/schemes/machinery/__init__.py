"""What drives the schemes: their base classes, the drivers, cache accounts and the registry."""
