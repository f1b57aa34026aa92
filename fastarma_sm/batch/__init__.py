"""Work that is larger than one series in memory: panels, lag summaries and Dask collections."""
