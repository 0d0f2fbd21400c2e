"""Widgets and figures for the notebooks."""
