"""Executors for work that holds Python's lock: processes on this computer, or a Dask cluster."""
