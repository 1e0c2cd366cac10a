"""Each command's flags and help. Nothing here imports a library, so that `--help` answers at once."""
