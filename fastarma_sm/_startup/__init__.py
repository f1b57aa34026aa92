"""What a child process runs before it imports the package. `register` puts this on its path."""
