"""What users write: parsing, units and validation."""
