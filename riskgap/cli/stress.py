"""`stress`: what a failure or a shock would do."""

from riskgap.errors import RiskgapError


def stress() -> None:
    """Run a stress test."""
    raise RiskgapError("stress tests are not available yet")
