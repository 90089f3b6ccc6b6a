"""Search on a Dask cluster. Imported only when a scheduler is named."""
