"""Files into the data model, and back."""
