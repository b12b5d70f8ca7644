"""The errors that hydot raises. Each carries a message that is meant for the user."""


class HydotError(Exception):
    """The base class of `InputError` and `ConvergenceError`. Catch it to catch both.

    The command line prints the message of such an error without a traceback.

    Examples:
        >>> import hydot
        >>> try:
        ...     hydot.readings("no-such-file.yaml")
        ... except hydot.HydotError as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(HydotError, ValueError):
    """A setting, a file or an argument cannot be used. It is also a `ValueError`.

    The message names the input and says what is wrong with it. Examples are a misspelt config key,
    a missing file, and a matrix of the wrong shape.
    """


class ConvergenceError(HydotError, RuntimeError):
    """An iterative solver stopped short of its tolerance. It is also a `RuntimeError`.

    This happens, for example, if the tolerance is tighter than rounding allows. A patient's fit
    that does not converge raises no error. It gives a warning and the finding "cannot tell".
    """
