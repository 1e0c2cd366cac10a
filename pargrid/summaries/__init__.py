"""Means and totals over periods, regions and sites."""
