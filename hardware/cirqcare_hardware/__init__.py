"""Runs small cirqcare instances on Google devices."""
