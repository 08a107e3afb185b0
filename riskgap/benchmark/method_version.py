"""The version of the method: of what a benchmark is, not of the release that looks for it.

Only periods assessed under one version are compared, and the daemon reassesses those of any other.
So raise it when the same reports would get another gap by design, and for nothing else.
"""

METHOD_VERSION = 3  # the feasible network of least peak that was found
