"""Downloading NASA POWER."""
