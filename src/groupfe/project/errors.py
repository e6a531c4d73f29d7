"""The error for problems that the person running the pipeline can mend."""


class ProjectError(ValueError):
    """Shown as a message, without a traceback."""
