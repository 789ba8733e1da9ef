"""The failures that reach users as a message rather than a traceback."""


class VodbedError(Exception):
    """A failure whose message names the cause and the remedy."""

    exit_status = 1


class InputError(VodbedError):
    """Something the user wrote or named is wrong. Nothing has been started."""

    exit_status = 2


class RunError(VodbedError):
    """The machine or one of a run's processes failed."""


class SchemeError(VodbedError):
    """A scheme asked for something impossible, such as sending in the past."""
