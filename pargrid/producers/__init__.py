"""All that pargrid knows of who made a file: one record for each producer."""
