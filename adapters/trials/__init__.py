"""What a trial needs from outside: a folder, a Dask cluster, a broker. Give them to `twin.trial`."""

from .broker import Broker
from .cluster import Cluster
from .folder import TrialFolder

__all__ = ["Broker", "Cluster", "TrialFolder"]
