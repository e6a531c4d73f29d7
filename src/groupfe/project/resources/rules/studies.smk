# A study's rules. Each names the function that it runs.

FORMS = ("tex", "html", "json")  # of a table


use rule _step as study with:
    """A study's sample and estimates."""
    input:
        unpack(data_inputs),
    output:
        ape=f"{STUDY_FOLDER}/ape.csv",
        facts=f"{STUDY_FOLDER}/facts.json",
        coef=f"{STUDY_FOLDER}/coef.csv",
        sample=f"{STUDY_FOLDER}/sample.csv",
        variables=f"{STUDY_FOLDER}/variables.csv",
    log:
        ESTIMATES_LOG,
    priority: 1
    params:
        step=step("groupfe.project.steps.estimates.write_study", data=study_data, study=estimation),


use rule _step as study_analysis with:
    """One of its analyses."""
    input:
        unpack(data_inputs),
    output:
        table=f"{STUDY_FOLDER}/{{analysis}}.csv",
        facts=f"{STUDY_FOLDER}/{{analysis}}.json",
    log:
        f"{STUDY_LOGS}/{{analysis}}.log",
    wildcard_constraints:
        analysis=analyses(*studies.QUESTIONS, "path", "check", "describe", "tests"),
    priority: 1
    params:
        step=step(
            "groupfe.project.steps.analyses.write_analysis",
            data=study_data,
            study=estimation,
            kind=analysis_kind,
        ),


use rule _step as study_persistence with:
    """Its rival accounts of persistence."""
    input:
        unpack(data_inputs),
    output:
        table=f"{STUDY_FOLDER}/{{analysis}}.csv",
        facts=f"{STUDY_FOLDER}/{{analysis}}.json",
        profile=f"{STUDY_FOLDER}/{{analysis}}.profile.csv",
    log:
        f"{STUDY_LOGS}/{{analysis}}.log",
    wildcard_constraints:
        analysis=analyses("persistence"),
    priority: 2
    params:
        step=step(
            "groupfe.project.steps.analyses.write_analysis",
            data=study_data,
            study=estimation,
            kind=analysis_kind,
        ),


use rule _step as study_forecast with:
    """Its forecasts."""
    input:
        unpack(data_inputs),
    output:
        table=f"{STUDY_FOLDER}/{{analysis}}.csv",
        facts=f"{STUDY_FOLDER}/{{analysis}}.json",
        overall=f"{STUDY_FOLDER}/{{analysis}}.overall.csv",
        versus=f"{STUDY_FOLDER}/{{analysis}}.versus.csv",
        predictions=f"{STUDY_FOLDER}/{{analysis}}.predictions.csv",
    log:
        f"{STUDY_LOGS}/{{analysis}}.log",
    wildcard_constraints:
        analysis=analyses("forecast"),
    priority: 2
    params:
        step=step(
            "groupfe.project.steps.analyses.write_analysis",
            data=study_data,
            study=estimation,
            kind=analysis_kind,
        ),


use rule _step as study_column with:
    """One column of its tables."""
    input:
        unpack(data_inputs),
    output:
        column=f"{STUDY_FOLDER}/.columns/{{column}}.json",
    log:
        f"{STUDY_LOGS}/columns/{{column}}.log",
    priority: 1
    params:
        step=step("groupfe.project.steps.columns.fit_column", data=study_data, study=column_of),


use rule _step as study_difference with:
    """The difference between two columns."""
    input:
        unpack(data_inputs),
    output:
        column=f"{STUDY_FOLDER}/.columns/difference-{{column}}.json",
    log:
        f"{STUDY_LOGS}/columns/difference-{{column}}.log",
    priority: 1
    params:
        step=step("groupfe.project.steps.columns.fit_difference", data=study_data, study=column_of),


use rule _step as study_table with:
    """Join a table's columns. Nothing is estimated here."""
    input:
        columns=column_files,
    output:
        table=f"{STUDY_FOLDER}/{{analysis}}.csv",
        facts=f"{STUDY_FOLDER}/{{analysis}}.json",
        differences=f"{STUDY_FOLDER}/{{analysis}}.differences.csv",
    log:
        f"{STUDY_LOGS}/{{analysis}}.log",
    wildcard_constraints:
        analysis=analyses("table"),
    params:
        step=step(
            "groupfe.project.steps.columns.write_table",
            headings=lambda wildcards: list(table_parts(wildcards)[0]),
            compared=lambda wildcards: list(table_parts(wildcards)[1]),
            options=table_options,
            places=lambda wildcards: columns.places_of(study_of(wildcards), wildcards.analysis),
            remarks=table_remarks,
        ),


use rule _step as study_estimates_exhibits with:
    """The tables of its sample and estimates."""
    input:
        **dict(rules.study.output.items()),
    output:
        files=[f"{STUDY_FOLDER}/tables/{name}.{end}" for name in studies.ESTIMATES for end in FORMS],
    log:
        f"{STUDY_LOGS}/estimates-tables.log",
    params:
        step=step(
            "groupfe.project.exhibits.tables.build_estimates",
            files=TABLE_TEMPLATES,
            presentation=study_presentation,
        ),


use rule _step as study_table_exhibits with:
    """An analysis's table."""
    input:
        table=f"{STUDY_FOLDER}/{{analysis}}.csv",
        facts=f"{STUDY_FOLDER}/{{analysis}}.json",
        parts=analysis_parts,
    output:
        files=[f"{STUDY_FOLDER}/tables/{{analysis}}.{end}" for end in FORMS],
    log:
        f"{STUDY_LOGS}/{{analysis}}-table.log",
    params:
        step=step(
            "groupfe.project.exhibits.tables.build_analysis",
            files=TABLE_TEMPLATES,
            presentation=study_presentation,
            study=analysis_settings,
        ),


use rule _step as study_figure_exhibits with:
    """An analysis's figure."""
    input:
        table=f"{STUDY_FOLDER}/{{analysis}}.csv",
        facts=f"{STUDY_FOLDER}/{{analysis}}.json",
        parts=analysis_parts,
    output:
        files=[f"{STUDY_FOLDER}/figures/{{analysis}}.{end}" for end in ("pdf", "png")],
    log:
        f"{STUDY_LOGS}/{{analysis}}-figure.log",
    params:
        step=step(
            "groupfe.project.exhibits.figures.build",
            presentation=analysis_presentation,
            term=lambda wildcards: analysis_of(wildcards).get("term"),
        ),


use rule _step as study_source with:
    """Write its text around the results."""
    input:
        results=study_results,
        own=own_result_files,
        exhibits=study_exhibit_files,
    output:
        paper=f"{STUDY_FOLDER}/paper.tex",
        lines=f"{STUDY_FOLDER}/paper.lines",
        bibliography=f"{STUDY_FOLDER}/groupfe.bib",
        shown=f"{STUDY_FOLDER}/.shown.json",
    log:
        f"{STUDY_LOGS}/text.log",
    params:
        step=step(
            "groupfe.project.exhibits.paper.render",
            files=STUDY_TEMPLATES,
            data=study_texts,
            folder=study_folder,
            title=study_title,
            study=shown_of_study,
            draft=is_draft,
        ),


use rule _step as study_paper with:
    """Typeset it."""
    input:
        paper=f"{STUDY_FOLDER}/paper.tex",
        lines=f"{STUDY_FOLDER}/paper.lines",
        exhibits=study_exhibit_files,
        parts=own_exhibit_files,
    output:
        pdf=report(f"{STUDY_FOLDER}/paper.pdf", category="Paper"),
    log:
        f"{STUDY_LOGS}/paper.log",
    params:
        step=step(
            "groupfe.project.exhibits.paper.compile_paper",
            data=study_texts,
            text=lambda wildcards: study_of(wildcards).get("text"),
        ),


use rule _step as study_page with:
    """All its tables and figures as one page, which needs no TeX."""
    input:
        exhibits=study_exhibit_files,
        own=own_exhibit_files,
    output:
        page=f"{STUDY_FOLDER}/exhibits.html",
    log:
        f"{STUDY_LOGS}/page.log",
    params:
        step=step(
            "groupfe.project.exhibits.page.write_page",
            files=[*TABLE_TEMPLATES, RESOURCES / "templates/page.html.j2"],
            folder=study_folder,
            title=study_title,
            study=lambda wildcards: study_settings(wildcards, ["analyses"]),
            draft=is_draft,
        ),


use rule _step as study_overleaf with:
    """The paper's sources, as a zip that Overleaf compiles."""
    input:
        paper=f"{STUDY_FOLDER}/paper.tex",
        exhibits=study_exhibit_files,
        parts=own_exhibit_files,
    output:
        archive=f"{STUDY_FOLDER}/overleaf.zip",
    log:
        f"{STUDY_LOGS}/overleaf.log",
    params:
        step=step(
            "groupfe.project.export.write_overleaf",
            data=study_texts,
            text=lambda wildcards: study_of(wildcards).get("text"),
        ),


use rule _step as study_word with:
    """Its tables and figures, for Word."""
    input:
        paper=f"{STUDY_FOLDER}/paper.tex",
        exhibits=study_exhibit_files,
        own=own_exhibit_files,
    output:
        document=f"{STUDY_FOLDER}/exhibits.docx",
    log:
        f"{STUDY_LOGS}/word.log",
    params:
        step=step(
            "groupfe.project.export.write_word",
            folder=study_folder,
            title=study_title,
            study=lambda wildcards: study_settings(wildcards, ["analyses"]),
        ),


if STUDY is not None:

    rule export:
        input:
            [f"{folder_of(STUDY)}/{name}" for name in ("overleaf.zip", "exhibits.docx")],
            study_targets(STUDY),  # so that no older PDF lies beside them
