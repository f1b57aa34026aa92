"""What a fit keeps of its calendar: the rule that chose the terms, and dates added later."""
