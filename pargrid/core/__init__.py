"""What every other package may use: errors, the vocabulary, units, and small tools."""
