"""The automatic choices: orders, outliers, the calendar's terms and an ensemble's members."""
