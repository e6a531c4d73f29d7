MODEL_KEYS = ("file", "read", "formula", "unit", "time", "link", "estimators", "se", "by")
MODEL_KEYS += ("time_effects", "weights", "cluster", "separation", "frequency")


use rule _step as study with:
    """A study from the `studies` section of the config."""
    input:
        history=HISTORY,
    output:
        ape="results/studies/{study}/ape.csv",
        facts="results/studies/{study}/facts.json",
    log:
        "results/logs/study/{study}.log",
    params:
        step=step(
            "applications.studies.write_study",
            files=lambda wildcards: [config["studies"][wildcards.study]["file"]],
            study=lambda wildcards: study_settings(wildcards, MODEL_KEYS),
        ),


use rule _step as study_exhibits with:
    """That study's table."""
    input:
        ape="results/studies/{study}/ape.csv",
        facts="results/studies/{study}/facts.json",
    output:
        files=[
            report(
                "results/tables/study_{study}.html",
                caption=CAPTION,
                category="Further studies",
                labels={"exhibit": "{study}", "kind": "table"},
            ),
            "results/paper/tables/study_{study}.tex",
        ],
    log:
        "results/logs/study_exhibits/{study}.log",
    params:
        step=exhibit_step(
            "studies",
            name=lambda wildcards: wildcards.study,
            study=lambda wildcards: study_settings(wildcards, ("title", "labels")),
        ),
