"""The sun and the models, applied to labelled, chunked arrays."""
