"""The refusals. The command line prints each as one message and exits with status 2."""


class CirqcareError(Exception):
    """A refusal whose message names the cause and the way out."""


class InputError(CirqcareError, ValueError):
    """A file, matrix or option is malformed or outside what the method covers."""


class NoSolutionError(CirqcareError, ValueError):
    """The problem is well formed but lacks the solution that was asked for."""


class LimitError(CirqcareError):
    """The work would pass a stated limit of size or precision."""


class MissingDependencyError(CirqcareError, ImportError):
    """An optional package is needed and not installed."""


class IgnoredOptionWarning(UserWarning):
    """An option has a valid value, but no effect on the task that it was given to."""
