"""Parsing: bytes into a raw dataset and the facts that the file states. Nothing here decides what they mean."""
