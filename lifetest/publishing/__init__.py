"""From MyST sources to notebooks, HTML and PDF."""
