"""Made-up data on real geography, and the toolbox's verdicts on them: a module for each family of tests."""
