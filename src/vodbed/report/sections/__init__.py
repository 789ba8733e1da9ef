"""The parts of the report below the verdict, one module each."""
