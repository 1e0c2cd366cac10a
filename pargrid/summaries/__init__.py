"""Means over periods and regions."""
