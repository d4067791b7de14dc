"""From recorded data to a model. Inside this package, time is counted in samples and signals are rows."""
