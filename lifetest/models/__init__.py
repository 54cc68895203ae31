"""One module per model: arrays in, a result out, with numpy and scipy only."""
