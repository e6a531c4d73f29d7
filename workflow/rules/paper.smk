PUBLISHED = expand("data/published/{name}.csv", name=["simulation", "labor", "crises"])
PAPER_SOURCES = sorted([*Path("paper").rglob("*.j2"), Path("paper/references.bib")])
REPORTED = expand("results/{name}", name=settings.reported_files(config["studies"]))


rule illustrations:
    """The paper's two small examples."""
    input:
        history=HISTORY,
    output:
        curves="results/illustrations/curves.csv",
        example="results/illustrations/example.csv",
    log:
        "results/logs/illustrations.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=step("illustrations.write_illustrations"),
        call=invocation,
    shell:
        STEP


rule illustrations_exhibits:
    """Tables and figures."""
    input:
        curves="results/illustrations/curves.csv",
        example="results/illustrations/example.csv",
    output:
        files=exhibit_files("illustrations"),
    log:
        "results/logs/illustrations_exhibits.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=exhibit_step("illustrations"),
        call=invocation,
    shell:
        STEP


rule verification:
    """A verdict on every published number."""
    input:
        summary="results/simulation/summary.csv",
        ape="results/labor/ape.csv",
        seeds="results/labor/seeds.csv",
        labor_facts="results/labor/facts.json",
        forecast="results/crises/forecast.csv",
        crises_facts="results/crises/facts.json",
        published=PUBLISHED,
    output:
        verification="results/verification.csv",
    log:
        "results/logs/verification.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=step("verification.write_verification"),
        call=invocation,
    shell:
        STEP


rule verification_exhibits:
    """Tables and figures."""
    input:
        verification="results/verification.csv",
    output:
        files=exhibit_files("verification"),
    log:
        "results/logs/verification_exhibits.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=exhibit_step("verification", synthetic=SYNTHETIC),
        call=invocation,
    shell:
        STEP


rule paper_source:
    """Write the text around the results."""
    input:
        results=[*REPORTED, *PUBLISHED],
        exhibits=[
            path
            for section in EXHIBITS.values()
            for exhibit in section
            for path in (exhibit.shown, exhibit.typeset)
        ],
    output:
        paper="results/paper/paper.tex",
        bibliography="results/paper/references.bib",
    log:
        "results/logs/paper_source.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=step(
            "exhibits.paper.render",
            files=PAPER_SOURCES,
            config=settings.shown_in_paper(config),
            draft=DRAFT,
        ),
        call=invocation,
    shell:
        STEP


rule paper:
    """Typeset it."""
    input:
        paper="results/paper/paper.tex",
        bibliography="results/paper/references.bib",
        exhibits=rules.paper_source.input,
    output:
        pdf=report(
            "results/paper/paper.pdf",
            category="Paper",
            labels={"exhibit": "The replication paper", "kind": "PDF"},
        ),
        references="results/paper/paper.bbl",
        tex_log="results/paper/paper.log",
    log:
        "results/logs/paper.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        step=step("exhibits.typeset.compile_pdf"),
        call=invocation,
    shell:
        STEP
