"""The built-in controllers, written against the public API as a user's would be."""
