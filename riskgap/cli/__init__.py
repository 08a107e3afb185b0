"""The riskgap command."""
