"""The two ways in which hydot gives up. Both carry a message meant for the user."""


class HydotError(Exception):
    """Base of the errors that the command line prints without a traceback."""


class InputError(HydotError, ValueError):
    """A setting or a file cannot be used; the message names it and the cause."""


class ConvergenceError(HydotError, RuntimeError):
    """An iteration stopped short of its tolerance."""
