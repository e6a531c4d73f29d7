CRISES = config["crises"]
SAMPLE_KEYS = ("first_year", "last_year", "complete_through", "aliases")


rule crises_panel:
    """Join the crisis list to the World Bank series."""
    input:
        history=HISTORY,
    output:
        panel="results/crises/panel.csv",
        all_countries="results/crises/all_countries.csv",
        facts="results/crises/facts.json",
    log:
        "results/logs/crises_panel.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=step(
            "crises.panel.write_panel",
            source=SOURCES["crises"],
            **{key: CRISES[key] for key in SAMPLE_KEYS},
        ),
        call=invocation,
    shell:
        STEP


rule crises_forecast:
    """Expanding-window forecasts, and fits to the whole period."""
    input:
        panel="results/crises/panel.csv",
    output:
        forecast="results/crises/forecast.csv",
        fitted="results/crises/fitted.csv",
    log:
        "results/logs/crises_forecast.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=step(
            "crises.forecasts.write_forecasts",
            years=CRISES["forecast_years"],
            gammas=CRISES["gammas"],
            kmeans=CRISES["kmeans"],
        ),
        call=invocation,
    shell:
        STEP


rule crises_exhibits:
    """Tables and figures."""
    input:
        forecast="results/crises/forecast.csv",
        fitted="results/crises/fitted.csv",
        facts="results/crises/facts.json",
        published="data/published/crises.csv",
    output:
        files=exhibit_files("crises"),
    log:
        "results/logs/crises_exhibits.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=exhibit_step("crises", gamma=CRISES["focus_gamma"]),
        call=invocation,
    shell:
        STEP
