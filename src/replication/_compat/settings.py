"""The config's check, as earlier releases called it."""

from typing import Any

from groupfe.project.settings.mistakes import refuse
from groupfe.project.settings.schema import complete, violations
from replication.common.settings import conflicts


def check(config: dict[str, Any]) -> None:
    """Raise on any mistake. Absent keys get defaults, and text from --config its type."""
    config.update(complete(config))
    unknown, others = violations(config)
    refuse(unknown + (others or conflicts(config)), {}, config)
