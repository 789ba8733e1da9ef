"""The captures that a run would record, written from the simulator's streams."""
