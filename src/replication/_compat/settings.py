"""The config's check, as earlier releases called it."""

from typing import Any

from groupfe.project.settings.mistakes import refuse
from groupfe.project.settings.schema import complete, violations
from replication.common.settings import conflicts
from replication.pipeline.configuration import SCHEMA, config_schema

__all__ = ["SCHEMA", "check"]


def check(config: dict[str, Any]) -> None:
    """Raise on any mistake. Absent keys get defaults, and text from --config its type."""
    config.update(complete(config, config_schema()))
    unknown, others = violations(config, config_schema())
    refuse(unknown + (others or conflicts(config)), {}, config)
