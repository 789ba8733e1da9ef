"""The scripts behind `vodbed papers`. Each one's `analyse(bench)` draws, and yields its claims."""
