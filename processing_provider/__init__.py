"""The Processing provider. Loading it imports no scientific package: each algorithm imports its own when it runs."""
