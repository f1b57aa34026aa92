"""Code that a child process runs at start-up, before it imports the package.

`register` puts this folder on the PYTHONPATH that child processes inherit.
"""
