"""Updates of a fit to more or other data, with any choices that those data call for."""
