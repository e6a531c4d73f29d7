MODEL_KEYS = ("file", "read", "formula", "unit", "time", "link", "estimators", "se", "by")


rule study:
    """A study from the `studies` section of the config."""
    input:
        history=HISTORY,
    output:
        ape="results/studies/{study}/ape.csv",
        facts="results/studies/{study}/facts.json",
    log:
        "results/logs/study/{study}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        step=step(
            "studies.write_study",
            files=lambda wildcards: [config["studies"][wildcards.study]["file"]],
            study=lambda wildcards: study_settings(wildcards, MODEL_KEYS),
        ),
        call=invocation,
    shell:
        STEP


rule study_exhibits:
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
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=exhibit_step(
            "studies",
            name=lambda wildcards: wildcards.study,
            study=lambda wildcards: study_settings(wildcards, ("title", "labels")),
        ),
        call=invocation,
    shell:
        STEP
