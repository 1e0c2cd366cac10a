"""Scoring, fitting and ranking models against observations."""
