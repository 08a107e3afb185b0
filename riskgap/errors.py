"""Errors whose message is meant for the user, and is shown without a traceback."""


class RiskgapError(Exception):
    """The work failed for a reason that the message explains (exit code 1)."""


class InputError(RiskgapError, ValueError):
    """A file, a row or a setting cannot be used (exit code 2)."""


class MarketTooLargeError(InputError):
    """The market can be measured, but has too many banks to optimise."""
