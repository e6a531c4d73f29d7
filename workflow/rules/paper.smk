PUBLISHED = expand("data/published/{name}.csv", name=["simulation", "labor", "crises"])
PAPER_SOURCES = sorted([*Path("paper").rglob("*.j2"), Path("paper/references.bib")])
REPORTED = expand("results/{name}", name=settings.reported_files(config["studies"]))


use rule _step as illustrations with:
    """The paper's two small examples."""
    input:
        history=HISTORY,
    output:
        curves="results/illustrations/curves.csv",
        example="results/illustrations/example.csv",
    log:
        "results/logs/illustrations.log",
    params:
        step=step("applications.illustrations.write_illustrations"),


use rule _step as illustrations_exhibits with:
    """Tables and figures."""
    input:
        curves="results/illustrations/curves.csv",
        example="results/illustrations/example.csv",
    output:
        files=exhibit_files("illustrations"),
    log:
        "results/logs/illustrations_exhibits.log",
    params:
        step=exhibit_step("illustrations"),


use rule _step as verification with:
    """A verdict on every published number."""
    input:
        summary="results/simulation/summary.csv",
        ape="results/labor/ape.csv",
        seeds="results/labor/seeds.csv",
        labor_facts="results/labor/facts.json",
        forecast="results/crises/forecast.csv",
        crises_facts="results/crises/facts.json",
        ranges="results/crises/reconstructed/forecast.csv",
        reconstruction="results/crises/reconstructed/facts.json",
        published=PUBLISHED,
    output:
        verification="results/verification.csv",
    log:
        "results/logs/verification.log",
    params:
        step=step("verification.numbers.write_verification"),


use rule _step as verification_exhibits with:
    """Tables and figures."""
    input:
        verification="results/verification.csv",
        summary="results/simulation/summary.csv",
    output:
        files=exhibit_files("verification"),
    log:
        "results/logs/verification_exhibits.log",
    params:
        step=exhibit_step("verification", synthetic=synthetic),


use rule _step as paper_source with:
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
    params:
        step=step(
            "exhibits.paper.render",
            files=PAPER_SOURCES,
            config=settings.shown_in_paper(config),
            draft=DRAFT,
        ),


use rule _step as paper with:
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
    params:
        step=step("typesetting.pdf.compile_pdf"),
