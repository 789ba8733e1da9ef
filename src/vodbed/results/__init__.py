"""The results folder: its layout, and writing, reading, comparing and exporting it."""
