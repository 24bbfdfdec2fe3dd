"""The `estimator` section of a scenario."""

from pydantic import Field

from twin.schema import Strict


class EstimatorSettings(Strict):
    """How the model is kept on real measurements."""

    enabled: bool = Field(True, description="It only runs in a scenario that has feeds")
