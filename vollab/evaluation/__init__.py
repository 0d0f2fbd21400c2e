"""Rolling forecasts, losses, comparison tests, value at risk and PROMETHEE."""
