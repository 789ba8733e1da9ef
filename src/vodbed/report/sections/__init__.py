"""The parts of the report below the verdict, each with the figure that only it draws."""
