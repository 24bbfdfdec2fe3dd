"""Each model as a plant unit: parameters, tags, events and KPIs."""
