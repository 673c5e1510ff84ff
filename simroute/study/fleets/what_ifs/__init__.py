"""Changed services, each to be run beside the one that there is."""
