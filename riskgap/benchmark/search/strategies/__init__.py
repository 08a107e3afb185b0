"""The ways of searching. `choice` says which of them a solve takes."""
