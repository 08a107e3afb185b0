"""From a market's stored periods to its status: levels, crossings and trends."""
