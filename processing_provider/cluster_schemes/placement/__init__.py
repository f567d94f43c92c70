"""What the tests of spacing and of coordination read and share."""
