"""The stress tests that run on every period of a market."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field, StringConstraints

from riskgap.stress.scenario import Scenario

MOST_SCENARIOS = 100  # of one market


class StandingScenario(Scenario):
    tolerated_failures: int = Field(0, ge=0)  # more raise an alert

    @property
    def definition(self) -> dict[str, Any]:
        """What its outcome depends on, as it is stored."""
        return self.model_dump(mode="json", exclude={"tolerated_failures"}, exclude_none=True)


Name = Annotated[str, StringConstraints(min_length=1, max_length=200, pattern=r"^\P{C}+$")]
Scenarios = Annotated[dict[Name, StandingScenario], Field(max_length=MOST_SCENARIOS)]


def definitions(scenarios: Mapping[str, StandingScenario]) -> dict[str, dict[str, Any]]:
    return {name: scenario.definition for name, scenario in scenarios.items()}
