"""One module for each command. `execute` does the work, and only that command's module is imported."""
