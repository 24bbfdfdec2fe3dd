"""Paired trials of controllers, and the search for their settings. `twin.trial` and `twin.tune` are the way in."""
