"""The avoidable systemic risk of interbank markets."""

from importlib.metadata import version

__version__ = version("riskgap")
