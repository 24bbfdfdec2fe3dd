"""Keeps the model on the real plant, and estimates what no sensor measures."""
