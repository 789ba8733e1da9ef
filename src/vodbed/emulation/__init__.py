"""`vodbed run`: plays each scheme on the emulated network, and judges what was captured."""
