"""The simulation engine: one clock, and compiled units that advance only when something needs them."""
