use rule _step as simulation_chunk with:
    """Some replications of one design, at every size and nu."""
    input:
        history=HISTORY,
    output:
        draws="results/simulation/chunks/{design}/{first}-{last}.parquet",
        rival_draws="results/robustness/rival_chunks/{design}/{first}-{last}.parquet",
    log:
        "results/logs/simulation_chunk/{design}-{first}-{last}.log",
    priority: 1
    params:
        step=step(
            "replication.simulation.replicate.run_chunk",
            **chunk_options(
                paper_designs,
                ["infeasible", "fe", "bc", "jackknife", "firth", "gfe"],
                config["simulation"]["gammas"],
                rivals=["bc_all", "pooled"],
            ),
        ),


use rule _step as simulation_summary with:
    """The statistics of the simulation tables."""
    input:
        chunks=paper_chunks(),
    output:
        summary="results/simulation/summary.csv",
        failures="results/simulation/failures.csv",
    log:
        "results/logs/simulation_summary.log",
    params:
        step=step(
            "replication.simulation.summary.write_summary",
            replications=config["simulation"]["replications"],
        ),


use rule _step as simulation_exhibits with:
    """Tables and figures."""
    input:
        summary="results/simulation/summary.csv",
        published="data/published/simulation.csv",
    output:
        files=exhibit_files("simulation"),
    log:
        "results/logs/simulation_exhibits.log",
    params:
        step=step("replication.exhibits.simulation.build", **EXHIBIT_OPTIONS),
