"""Tells people who are not at the console, through Apprise. docs/notifications.md has the rules."""
