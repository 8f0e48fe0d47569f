"""One reader for every raw file."""
