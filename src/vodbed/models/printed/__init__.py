"""The papers' formulas as printed, misprints included, to set beside the exact ones."""
