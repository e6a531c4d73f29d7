LABOR = config["labor"]
LABOR_GFE = {key: LABOR[key] for key in ("gammas", "fixed", "kmeans", "seed")}


rule labor_panel:
    """Tidy the PSID extract."""
    input:
        history=HISTORY,
    output:
        panel="results/labor/panel.csv",
        facts="results/labor/facts.json",
    log:
        "results/logs/labor_panel.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=step("labor.write_panel", source=SOURCES["labor"]),
        call=invocation,
    shell:
        STEP


rule labor_table:
    """APEs by each estimator."""
    input:
        panel="results/labor/panel.csv",
    output:
        ape="results/labor/ape.csv",
    log:
        "results/logs/labor_table.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=step("labor.write_table", **LABOR_GFE, bootstrap=LABOR["bootstrap"]),
        call=invocation,
    shell:
        STEP


rule labor_path:
    """GFE over gamma."""
    input:
        panel="results/labor/panel.csv",
    output:
        path="results/labor/path.csv",
    log:
        "results/logs/labor_path.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        step=step(
            "labor.write_path",
            points=LABOR["path_points"],
            kmeans=LABOR["kmeans"],
            seed=LABOR["seed"],
        ),
        call=invocation,
    shell:
        STEP


rule labor_seeds:
    """The GFE columns under other k-means seeds."""
    input:
        panel="results/labor/panel.csv",
    output:
        seeds="results/labor/seeds.csv",
    log:
        "results/logs/labor_seeds.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        step=step("labor.write_seeds", **LABOR_GFE, count=LABOR["seeds"]),
        call=invocation,
    shell:
        STEP


rule labor_exhibits:
    """Tables and figures."""
    input:
        ape="results/labor/ape.csv",
        path="results/labor/path.csv",
        facts="results/labor/facts.json",
        published="data/published/labor.csv",
    output:
        files=exhibit_files("labor"),
    log:
        "results/logs/labor_exhibits.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=exhibit_step("labor"),
        call=invocation,
    shell:
        STEP
