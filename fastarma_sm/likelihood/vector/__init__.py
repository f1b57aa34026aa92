"""Vector ARMA: the model, its data as the kernel takes them, and its filter."""
