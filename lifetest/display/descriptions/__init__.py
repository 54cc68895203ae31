"""What to tell an engineer about a fit: one module per model, each with `describe`."""
