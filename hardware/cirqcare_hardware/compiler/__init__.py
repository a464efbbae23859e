"""The compiler for Google devices: native gates, placement, routing and checks."""

from cirqcare._moved import forwarder

__getattr__ = forwarder(__name__)
