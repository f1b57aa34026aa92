"""Information matrices, in large samples and as observed."""
