"""What a fit keeps of its outliers: the rule that found them, and how often they recur."""
