"""Building indexes on a Dask cluster."""
