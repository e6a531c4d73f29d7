DEPENDENCE = config["state_dependence"]
RECOVERY_DRAWS = settings.serial_replications(config, "recovery_share")


use rule _step as union_panel with:
    """Tidy the union data, which come with a package."""
    input:
        history=HISTORY,
    output:
        panel="results/union/panel.csv",
        facts="results/union/facts.json",
    log:
        "results/logs/union_panel.log",
    priority: 2
    params:
        step=step(
            "replication.applications.union.write_panel",
            files=[RESOURCES / "examples/unions.yaml"],
        ),


use rule _step as state_dependence with:
    """The lag's effect by each estimator, and which fits reproduce the data."""
    input:
        panel="results/{application}/panel.csv",
    output:
        estimates="results/{application}/state_dependence.csv",
        check="results/{application}/check.csv",
    log:
        "results/logs/state_dependence/{application}.log",
    priority: 1
    params:
        step=step(
            "replication.applications.state_dependence.write_evidence",
            study=lambda wildcards: wildcards.application,
            gfe=application_gfe,
            cre_gamma=DEPENDENCE["cre_gamma"],
            draws=settings.check_draws(config),
            seed=DEPENDENCE["seed"],
        ),


use rule _step as persistence with:
    """Rival accounts of the outcome's persistence, and their transitions."""
    input:
        panel="results/{application}/panel.csv",
    output:
        rivals="results/{application}/persistence.csv",
        profile="results/{application}/profile.csv",
        transitions="results/{application}/transitions.csv",
    log:
        "results/logs/persistence/{application}.log",
    priority: 1
    params:
        step=step(
            "replication.applications.persistence.write_rivals",
            study=lambda wildcards: wildcards.application,
            units=settings.serial_units(config),
        ),


use rule _step as recovery_chunk with:
    """Panels drawn from each of the labor study's maxima, and searched as the data were."""
    input:
        panel="results/labor/panel.csv",
    output:
        draws="results/labor/recovery_chunks/{first}-{last}.parquet",
    log:
        "results/logs/recovery_chunk/{first}-{last}.log",
    priority: 3
    params:
        step=step(
            "replication.applications.persistence.run_recovery",
            study="labor",
            units=settings.serial_units(config),
            first=lambda wildcards: int(wildcards.first),
            last=lambda wildcards: int(wildcards.last),
            seed=DEPENDENCE["seed"],
        ),


use rule _step as labor_recovery with:
    """How often the search finds the maximum that a panel was drawn from."""
    input:
        chunks=chunk_files("results/labor", ["recovery_chunks"], RECOVERY_DRAWS, lambda _: 4),
    output:
        recovery="results/labor/recovery.csv",
    log:
        "results/logs/labor_recovery.log",
    params:
        step=step("replication.simulation.summary.join_recovery"),


use rule _step as serial_chunk with:
    """CRE with independent errors and with an AR(1), where errors persist and where not."""
    input:
        history=HISTORY,
    output:
        draws="results/robustness/serial_chunks/{first}-{last}.parquet",
    log:
        "results/logs/serial_chunk/{first}-{last}.log",
    priority: 3
    params:
        step=step(
            "replication.simulation.replicate.run_chunk",
            **chunk_options(serial_designs, ["cre", "cre_ar1"], []),
        ),


use rule _step as serial_summary with:
    """Bias, coverage and the test of serial errors in those designs."""
    input:
        chunks=chunk_files(
            "results/robustness",
            ["serial_chunks"],
            SERIAL_DRAWS,
            within_budget("serial", serial_designs),
        ),
    output:
        summary="results/robustness/serial.csv",
        failures="results/robustness/serial_failures.csv",
    log:
        "results/logs/serial_summary.log",
    params:
        step=step("replication.simulation.summary.write_summary", replications=SERIAL_DRAWS),


use rule _step as persistence_exhibits with:
    """Tables and figures."""
    input:
        labor="results/labor/persistence.csv",
        labor_profile="results/labor/profile.csv",
        transitions="results/labor/transitions.csv",
        recovery="results/labor/recovery.csv",
        union="results/union/persistence.csv",
        union_profile="results/union/profile.csv",
        serial="results/robustness/serial.csv",
    output:
        files=exhibit_files("persistence"),
    log:
        "results/logs/persistence_exhibits.log",
    params:
        step=step("replication.exhibits.persistence.build", **EXHIBIT_OPTIONS, synthetic=synthetic),


use rule _step as variants_chunk with:
    """Other unit effects, and other sources of persistence, at one sample size."""
    input:
        history=HISTORY,
    output:
        draws="results/robustness/variant_chunks/{units}/{first}-{last}.parquet",
    log:
        "results/logs/variants_chunk/{units}-{first}-{last}.log",
    priority: 2
    params:
        step=step(
            "replication.simulation.replicate.run_chunk",
            **chunk_options(
                variant_designs,
                ["bc_all", "gfe", "cre", "cre_groups", "gfe_auto"],
                [ROBUSTNESS["gamma"]],
                cre_gamma=DEPENDENCE["cre_gamma"],
            ),
        ),


use rule _step as variants_summary with:
    """Bias, coverage and GFE's alarm in those designs."""
    input:
        chunks=chunk_files(
            "results/robustness/variant_chunks",
            DEPENDENCE["units"],
            CRE_DRAWS,
            within_budget("variants", variant_designs),
        ),
    output:
        summary="results/robustness/variants.csv",
        failures="results/robustness/variant_failures.csv",
    log:
        "results/logs/variants_summary.log",
    params:
        step=step("replication.simulation.summary.write_summary", replications=CRE_DRAWS),


use rule _step as dependence_exhibits with:
    """Tables and figures."""
    input:
        labor="results/labor/state_dependence.csv",
        labor_check="results/labor/check.csv",
        union="results/union/state_dependence.csv",
        union_check="results/union/check.csv",
        variants="results/robustness/variants.csv",
    output:
        files=exhibit_files("dependence"),
    log:
        "results/logs/dependence_exhibits.log",
    params:
        step=step("replication.exhibits.dependence.build", **EXHIBIT_OPTIONS, synthetic=synthetic),
