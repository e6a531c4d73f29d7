"""The replication's steps: sources, panels, results, exhibits, the paper and its package."""

from groupfe._moved import forward

forward(
    "replication",
    {
        "comparison": "package.comparison",
        "published": "verification.published",
        "reasons": "verification.reasons",
        "robustness.scores": "crises.scores",
        "stand_ins": "sources.stand_ins",
        "verdicts": "verification.verdicts",
    },
)
