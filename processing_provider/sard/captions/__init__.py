"""What the SARD layers say about themselves."""
