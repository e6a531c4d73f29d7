rule simulation_chunk:
    """Some replications of one design, at every size and nu."""
    input:
        history=HISTORY,
    output:
        draws="results/simulation/chunks/{design}/{first}-{last}.parquet",
    log:
        "results/logs/simulation_chunk/{design}-{first}-{last}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        step=chunk_step(
            paper_designs,
            ["infeasible", "fe", "bc", "jackknife", "firth", "gfe"],
            config["simulation"]["gammas"],
        ),
        call=invocation,
    shell:
        STEP


rule simulation_summary:
    """The statistics of the simulation tables."""
    input:
        chunks=chunk_files("results/simulation/chunks", DESIGNS),
    output:
        summary="results/simulation/summary.csv",
        failures="results/simulation/failures.csv",
    log:
        "results/logs/simulation_summary.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=10,
    params:
        step=step(
            "simulation.summary.write_summary", replications=config["simulation"]["replications"]
        ),
        call=invocation,
    shell:
        STEP


rule simulation_exhibits:
    """Tables and figures."""
    input:
        summary="results/simulation/summary.csv",
        published="data/published/simulation.csv",
    output:
        files=exhibit_files("simulation"),
    log:
        "results/logs/simulation_exhibits.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=exhibit_step("simulation"),
        call=invocation,
    shell:
        STEP
