"""A period against those before it: missing reports, and changes of unit."""

from riskgap.intake.rules.continuity.profile import FAR_APART, FUTURE_DAYS, Profile, are_near

__all__ = ["FAR_APART", "FUTURE_DAYS", "Profile", "are_near"]
