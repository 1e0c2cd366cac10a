"""Measurements of pargrid's speed (`python -m benchmarks`) and accuracy (`python -m benchmarks.validate`)."""
