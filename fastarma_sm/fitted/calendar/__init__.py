"""A fit's calendar: the rule that chose its terms, later dates, and effects tied to the level."""
