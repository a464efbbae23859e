"""What the readers of geometries share, from a file's words to a molecule or a crystal."""
