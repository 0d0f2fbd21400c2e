"""One module per paper: its sample, its models and its tables."""
