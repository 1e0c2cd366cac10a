"""The file formats. Each file here holds one, as its FORMAT, and imports its libraries only to read."""
