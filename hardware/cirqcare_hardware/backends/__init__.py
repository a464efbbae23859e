"""Where circuits run: descriptions of chips, the virtual device and the Quantum Engine."""
