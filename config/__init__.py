"""Shipped scenarios, materials and service configuration."""
