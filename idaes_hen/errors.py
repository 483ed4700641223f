"""What can go wrong, sorted by what the user should do about it."""


class HenError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(HenError, ValueError):
    """Bad input. The message names the file, row or stream, and the remedy."""


class InfeasibleError(HenError):
    """A specification that cannot be met. The message says where it fails."""


class ConvergenceError(HenError):
    """A solver stopped without an answer that passes its check."""


class InputWarning(UserWarning):
    """Input that was accepted, but perhaps not as its author meant it."""
