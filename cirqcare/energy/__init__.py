"""A molecule's correlation energy: its problem, its plan and its run."""
