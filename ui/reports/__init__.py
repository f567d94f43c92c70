"""What each report says and shows."""
