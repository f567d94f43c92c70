"""Mori and Smith's cluster schemes."""
