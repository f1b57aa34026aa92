"""The code that lets our methods run inside statsmodels' own classes and users' subclasses."""
