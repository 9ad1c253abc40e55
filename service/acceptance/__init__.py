"""Choosing the rig's reference run, and showing vectors against the acceptance region round it."""
