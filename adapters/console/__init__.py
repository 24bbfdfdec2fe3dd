"""The control-room console: its pages, and the HTTP API behind them."""

from .seats import Seat, engineer_seat, training_seats
from .server import Console

__all__ = ["Console", "Seat", "engineer_seat", "training_seats"]
