"""Frozen groups of options, which own their defaults, their help texts and their checks.

Public functions parse their keywords into these groups, and commands flatten them into flags.
Nothing here imports Cirq or Typer.
"""
