"""Volatility models, their estimation and their compiled kernels."""
