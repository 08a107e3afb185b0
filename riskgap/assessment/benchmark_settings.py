"""The settings behind a gap. Gaps under different ones are never compared."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from riskgap.assessment.period import measure_of, options_for
from riskgap.benchmark.options import FURTHER_LIMITS, SolveOptions
from riskgap.benchmark.solution import METHOD_VERSION
from riskgap.intake.policy import Policy
from riskgap.risk.gap import Measure


@dataclass(frozen=True)
class BenchmarkSettings:
    """What was asked of which reports. How hard the search tried is no part of it."""

    # Both are JSON without the defaults, so that a setting which a later release adds changes none.
    question: str
    policy: str
    measure: Measure
    estimated: bool  # wholly: a reporting threshold is part of the policy
    method_version: int

    @classmethod
    def of(
        cls,
        options: SolveOptions,
        policy: Policy,
        estimated: bool,
        method_version: int = METHOD_VERSION,
    ) -> Self:
        question, chosen = cls.question_of(options), cls.policy_of(policy)
        return cls(question, chosen, measure_of(options), estimated, method_version)

    @staticmethod
    def question_of(options: SolveOptions) -> str:
        return options.model_dump_json(include=set(options.question), exclude_defaults=True)

    @staticmethod
    def policy_of(policy: Policy) -> str:
        return policy.model_dump_json(exclude_defaults=True)

    @classmethod
    def wanted(cls, configured: SolveOptions, policy: Policy, estimated: bool) -> Self:
        """Those that a period would be solved under today."""
        return cls.of(options_for(configured, estimated), policy, estimated)

    @cached_property
    def key(self) -> str:
        """As the store has it. Two are equal if the settings are."""
        chosen = json.loads(self.question) | json.loads(self.policy)
        return (
            json.dumps([self.method_version, chosen], sort_keys=True)
            + " estimated" * self.estimated
        )


def effort_of(options: SolveOptions) -> str:
    """How hard the search tries."""
    neutral = {*options.question, *FURTHER_LIMITS, "seed", "sparse_density"}
    return options.model_dump_json(exclude=neutral, exclude_defaults=True)
