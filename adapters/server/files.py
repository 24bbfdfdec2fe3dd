"""What the server must remember."""

from ..state_files import keep, recall

__all__ = ["keep", "recall"]
