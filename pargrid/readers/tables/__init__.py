"""Tables: NASA POWER's text and JSON, the SSE grid, and station records."""
