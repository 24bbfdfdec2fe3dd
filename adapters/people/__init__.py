"""A folder's users, their sessions, and the brake on failed sign-ins. Nothing here knows of HTTP."""
