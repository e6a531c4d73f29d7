rule _step:
    """Not a target: what every other rule inherits."""
    log:
        "results/logs/step.log",
    conda:
        STEP_ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        call=invocation,
    # Not `script:`, which fails if the interpreter's path has a space, and reruns on a mere touch.
    shell:
        "{params.call:q} {params.step:q} {log:q}"


for study_name, study_settings_ in STUDIES.items():
    for number, one in enumerate(preparation.preparations(study_settings_), start=1):

        rule:
            """One step of a study's data preparation."""
            name:
                "_".join(filter(None, ["prepare", study_name.replace("-", "_"), str(number)]))
            input:
                history=HISTORY,
                made=made_inputs(study_name, one),
            output:
                # Snakemake restores these if the step fails. The stamp then stays deleted.
                in_place=[update(literal(name)) for name in one.outputs],
                stamp=f"{folder_of(study_name)}/.prepared/{number}.json",
            log:
                f"{STUDY_LOGS.format(study=study_name)}/prepare-{number}.log",
            resources:
                mem_mb=2000,
                runtime=60,
            params:
                call=invocation,
                step=step(
                    "groupfe.project.steps.prepare.run_preparation",
                    data=preparation_data(one),
                    with_code=False,
                    step=asdict(one),
                ),
            shell:
                "{params.call:q} {params.step:q} {log:q}"
