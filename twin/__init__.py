"""A digital twin of wet processing plants."""
