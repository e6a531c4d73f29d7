"""The error for problems that the person running the pipeline can mend."""


class ReplicationError(ValueError):
    """Shown as a message, without a traceback."""
