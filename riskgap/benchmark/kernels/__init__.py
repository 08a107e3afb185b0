"""The compiled loops. They steer the search; nothing that they estimate is published."""
