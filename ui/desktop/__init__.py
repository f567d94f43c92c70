"""The menu, the results panel, and what it does with a run."""
