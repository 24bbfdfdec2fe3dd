"""Logger and historian files, read as people save them."""

from .log import Log, Series
from .options import LogOptions
from .reader import read_log

__all__ = ["Log", "LogOptions", "Series", "read_log"]
