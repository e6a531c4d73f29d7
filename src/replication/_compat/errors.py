"""The engine's error, by its earlier name."""

from groupfe.project.errors import ProjectError

ReplicationError = ProjectError
