"""Which sectors are each other's nearest neighbours."""
