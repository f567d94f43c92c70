"""Tables as they are published. QGIS opens many with wrong fields or none, so they are handed on as tidy copies."""
