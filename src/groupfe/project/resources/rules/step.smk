# Rules with long jobs, and those that they wait for, add a `priority`, so that none starts last.
# paper.smk raises that of the original paper's.
rule _step:
    """Not a target: what every other rule inherits."""
    log:
        "results/logs/step.log",
    conda:
        Path(workflow.basedir) / "workflow/environment.yaml"
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        call=invocation,
    # Not `script:`, which fails if the interpreter's path has a space, and reruns on a mere touch.
    shell:
        "{params.call:q} {params.step:q} {log:q}"
