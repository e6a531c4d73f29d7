use rule _step as study with:
    """A study's sample and estimates."""
    input:
        history=HISTORY,
    output:
        ape="results/studies/{study}/ape.csv",
        facts="results/studies/{study}/facts.json",
        coef="results/studies/{study}/coef.csv",
        sample="results/studies/{study}/sample.csv",
        variables="results/studies/{study}/variables.csv",
    log:
        "results/logs/study/{study}.log",
    priority: 1
    params:
        step=study_step("applications.studies.write_study"),


use rule _step as study_analysis with:
    """One of its analyses."""
    input:
        history=HISTORY,
    output:
        table="results/studies/{study}/{analysis}.csv",
        facts="results/studies/{study}/{analysis}.json",
    log:
        "results/logs/studies/{study}/{analysis}.log",
    wildcard_constraints:
        analysis=r"(?:effects|probabilities|transitions|path|check)(?:_\w+)?",
    priority: 1
    params:
        step=analysis_step(),


use rule _step as study_persistence with:
    """Its rival accounts of persistence."""
    input:
        history=HISTORY,
    output:
        table="results/studies/{study}/{analysis}.csv",
        facts="results/studies/{study}/{analysis}.json",
        profile="results/studies/{study}/{analysis}.profile.csv",
    log:
        "results/logs/studies/{study}/{analysis}.log",
    wildcard_constraints:
        analysis=r"persistence(?:_\w+)?",
    priority: 2
    params:
        step=analysis_step(),


use rule _step as study_forecast with:
    """Its forecasts."""
    input:
        history=HISTORY,
    output:
        table="results/studies/{study}/{analysis}.csv",
        facts="results/studies/{study}/{analysis}.json",
        overall="results/studies/{study}/{analysis}.overall.csv",
        versus="results/studies/{study}/{analysis}.versus.csv",
        predictions="results/studies/{study}/{analysis}.predictions.csv",
    log:
        "results/logs/studies/{study}/{analysis}.log",
    wildcard_constraints:
        analysis=r"forecast(?:_\w+)?",
    priority: 2
    params:
        step=analysis_step(),


use rule _step as study_estimates_exhibits with:
    """The tables of its sample and estimates."""
    input:
        **dict(rules.study.output.items()),
    output:
        files=expand(
            "results/studies/{{study}}/tables/{name}.{ending}",
            name=studies.ESTIMATES,
            ending=["tex", "html"],
        ),
    log:
        "results/logs/studies/{study}/estimates-tables.log",
    params:
        step=step("exhibits.study.tables.build_estimates", files=TABLE_TEMPLATES, look=study_look),


use rule _step as study_table_exhibits with:
    """An analysis's table."""
    input:
        table="results/studies/{study}/{analysis}.csv",
        facts="results/studies/{study}/{analysis}.json",
        parts=analysis_parts,
    output:
        files=expand("results/studies/{{study}}/tables/{{analysis}}.{end}", end=["tex", "html"]),
    log:
        "results/logs/studies/{study}/{analysis}-table.log",
    params:
        step=step(
            "exhibits.study.tables.build_analysis",
            files=TABLE_TEMPLATES,
            look=study_look,
            study=analysis_settings,
        ),


use rule _step as study_figure_exhibits with:
    """An analysis's figure."""
    input:
        table="results/studies/{study}/{analysis}.csv",
        facts="results/studies/{study}/{analysis}.json",
        parts=analysis_parts,
    output:
        files=expand("results/studies/{{study}}/figures/{{analysis}}.{end}", end=["pdf", "png"]),
    log:
        "results/logs/studies/{study}/{analysis}-figure.log",
    params:
        step=step(
            "exhibits.study.figures.build",
            look=study_look,
            term=lambda wildcards: analysis_of(wildcards).get("term"),
        ),


use rule _step as study_source with:
    """Write its text around the results."""
    input:
        results=study_results,
        exhibits=study_exhibit_files,
    output:
        paper="results/studies/{study}/paper.tex",
        lines="results/studies/{study}/paper.lines",
    log:
        "results/logs/studies/{study}/text.log",
    params:
        step=step(
            "exhibits.study.paper.render",
            files=lambda wildcards: [*STUDY_TEMPLATES, *study_texts(wildcards)],
            name=lambda wildcards: wildcards.study,
            study=shown_of_study,
            draft=config.get("draft", False),
        ),


use rule _step as study_paper with:
    """Typeset it."""
    input:
        paper="results/studies/{study}/paper.tex",
        lines="results/studies/{study}/paper.lines",
        exhibits=study_exhibit_files,
    output:
        pdf=report("results/studies/{study}/paper.pdf", category="Paper"),
    log:
        "results/logs/studies/{study}/paper.log",
    params:
        step=step(
            "exhibits.study.paper.compile_paper",
            files=study_texts,
            text=lambda wildcards: study_of(wildcards).get("text"),
        ),


use rule _step as study_package with:
    """Its zip for a journal's data editor."""
    input:
        paper=study_package_inputs,
    output:
        archive="results/studies/{study}/replication-package.zip",
    log:
        "results/logs/studies/{study}/package.log",
    params:
        step=step(
            "package.study.write_package",
            files=study_package_files,
            name=lambda wildcards: wildcards.study,
            study=study_of,
        ),
