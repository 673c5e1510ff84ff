"""Training an agent on one trip, through Gymnasium. It needs the `gym` extra."""

from importlib.util import find_spec

if find_spec("gymnasium") is None:
    raise ModuleNotFoundError(
        'simroute.gym needs gymnasium. In a clone of simroute, run: pip install ".[gym]"',
        name="gymnasium",
    )

from simroute.gym.environment import RoutingEnv

__all__ = ["RoutingEnv"]
