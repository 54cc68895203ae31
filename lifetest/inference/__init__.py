"""What every model shares: the result, input checks, intervals and the optimiser."""
