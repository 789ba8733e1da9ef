"""The `vodbed` command. Each module imports what is heavy only when it is used."""
