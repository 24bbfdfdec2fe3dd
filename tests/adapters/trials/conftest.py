from rig.trials import workers

__all__ = ["workers"]
