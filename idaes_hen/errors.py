"""What can go wrong, sorted by what the user should do about it."""


class HenError(Exception):
    """Base of every error whose message is meant for the user.

    >>> from idaes_hen import load_case
    >>> try:
    ...     load_case("no such file.toml")
    ... except HenError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(HenError, ValueError):
    """Bad input. The message names the file, row or stream, and the remedy.

    >>> from idaes_hen import load_case
    >>> load_case("isothermal_1", dt_min=-1)  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    idaes_hen.errors.InputError: ...dt_min: -1 must be zero or more.
    """


class InfeasibleError(HenError):
    """A specification that cannot be met. The message says where it fails.

    >>> from idaes_hen import target
    >>> target("04sp_yee_grossmann_650k", dt_min=100)  # doctest: +IGNORE_EXCEPTION_DETAIL
    Traceback (most recent call last):
    InfeasibleError: no utility is hot enough
    """


class ConvergenceError(HenError):
    """A solver stopped without an answer that passes its check.

    >>> issubclass(ConvergenceError, HenError)
    True
    """


class InputWarning(UserWarning):
    """Input that was accepted, but perhaps not as its author meant it.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", InputWarning)  # to refuse such input instead
    """
