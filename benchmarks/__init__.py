"""Measurements of speed, memory and agreement. `make bench` runs them."""
