"""Tables, figures and prose for notebooks."""
