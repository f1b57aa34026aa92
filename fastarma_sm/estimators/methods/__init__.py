"""One method a file, all with one signature."""
