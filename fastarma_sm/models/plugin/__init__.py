"""Living inside statsmodels' own classes, and inside users' subclasses of them."""
