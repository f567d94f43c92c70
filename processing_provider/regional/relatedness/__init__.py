"""Which industries share their regions, and what a region could grow next."""
