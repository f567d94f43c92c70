"""The SARD model of Fiaschi, Parenti and Ricci."""
