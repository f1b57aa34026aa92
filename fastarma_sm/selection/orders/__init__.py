"""The choice of one model's seasons, differences and orders."""
