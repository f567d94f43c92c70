"""Results are written aside, and take their places together once the whole run has succeeded."""
