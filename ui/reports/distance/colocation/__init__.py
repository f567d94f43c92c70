"""The report and the verdicts on colocation quotients."""
