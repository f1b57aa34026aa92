"""Every series of a frame, in memory or on Dask."""
