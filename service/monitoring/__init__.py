"""What the service remembers of its rig: the trend against time, and the history of the rotor across runs."""
