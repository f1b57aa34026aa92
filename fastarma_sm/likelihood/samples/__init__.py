"""The data as the kernel takes them: differenced, orthogonal, and summed into lagged products."""
