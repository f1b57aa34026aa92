"""The data as the kernel takes them: differenced, orthogonalised and as lagged products."""
