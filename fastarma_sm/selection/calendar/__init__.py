"""The terms of the calendar, chosen from the data before any model is fitted with them."""
