"""`twin serve`: one address for all the work in a folder."""
