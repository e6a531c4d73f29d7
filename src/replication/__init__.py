"""The replication's steps: sources, panels, results, exhibits, the paper and its package."""

from groupfe._compat.forwarding import forward

forward(
    "replication",
    {
        "comparison": "package.comparison",
        **{
            f"crises.{m}": f"sources.{m}" for m in ("countries", "layout", "workbook", "world_bank")
        },
        **{f"pipeline.{m}": f"common.{m}" for m in ("fingerprint", "settings", "workspace")},
        "published": "verification.published",
        "reasons": "verification.reasons",
        "robustness.scores": "crises.scores",
        "stand_ins": "sources.stand_ins",
        "verdicts": "verification.verdicts",
    },
    {},
)
