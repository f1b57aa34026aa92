"""Fits carried to more or other data, with the choices that those data call for."""
