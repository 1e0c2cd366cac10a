"""Regions as polygons, and their overlap with grids."""
