"""Seeded, vectorised simulation studies and their Monte Carlo errors."""
