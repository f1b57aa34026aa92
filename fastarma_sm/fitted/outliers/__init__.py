"""What a fit keeps of its outliers, and the scales and constants that their search shares."""
