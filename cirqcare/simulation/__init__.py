"""Running circuits gate by gate, on dense and on sparse states."""
