"""`vodbed model`: answers a plan by closed forms, or by simulation where none applies."""
