"""The control-room console: its pages, and the HTTP API behind them."""

from .roles import Permission, Role, engineer_role, training_roles
from .server import Console, WebServer

__all__ = ["Console", "Permission", "Role", "WebServer", "engineer_role", "training_roles"]
