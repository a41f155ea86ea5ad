"""Errors that reach the user as one message, which names the cause and the remedy."""


class StreamerError(Exception):
    """Something failed that the input is not to blame for."""

    exit_status = 1


class InputError(StreamerError):
    """An option, a file or a request is wrong."""

    exit_status = 2
