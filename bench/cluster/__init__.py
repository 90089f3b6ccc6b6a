"""Measures the cloud on S3 and on Dask. The tests of both start their servers from here."""
