"""A drill as it is run: live or without a browser, with its debrief and the attempts that are kept."""
