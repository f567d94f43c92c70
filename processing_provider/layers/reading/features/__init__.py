"""The ways in which the table reader gets at a layer's features."""
