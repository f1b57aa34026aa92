"""All that users pass, read once: values, times, regressors, panels, and their stored form."""
