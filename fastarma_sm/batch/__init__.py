"""Many series, streams and Dask."""
