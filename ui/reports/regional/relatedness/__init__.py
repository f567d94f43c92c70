"""The report and the verdicts on related industries."""
