"""Takes an experiment through an engine into a results folder, point by point."""
