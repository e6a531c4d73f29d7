rule package:
    """The zip for a journal's data editor."""
    input:
        paper=package_inputs,
    output:
        archive="results/replication-package.zip",
    log:
        "results/logs/package.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=step(
            "package.archive.write_package", files=package_sources, config=config, sources=SOURCES
        ),
        call=invocation,
    shell:
        STEP
