"""From an experiment to a plan with nothing left automatic, and on to its closed forms."""
