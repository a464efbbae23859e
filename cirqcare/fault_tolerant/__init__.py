"""Clifford+T compilation, checks with stim, and physical costs. It knows no molecules."""
