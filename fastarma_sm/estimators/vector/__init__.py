"""Maximum likelihood for vector ARMA."""
