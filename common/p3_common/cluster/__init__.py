"""What the owner's and the cloud's Dask clusters share."""
