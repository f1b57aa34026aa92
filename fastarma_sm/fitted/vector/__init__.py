"""A vector model at its estimates."""
