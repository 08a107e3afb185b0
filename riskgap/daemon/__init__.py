"""The long-running process: scheduler, leadership, metrics and HTTP."""
