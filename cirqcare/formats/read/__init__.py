"""Readers, one module for each format, and their registry."""
