"""Returns, realized measures, jumps, breaks, long memory and attention."""
