"""What runs on a device: circuits, error mitigation, results files and their analysis."""
