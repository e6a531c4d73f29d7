# What a study needs in this repository, beside the engine's rules.


include: "study_functions.smk"


use rule _step as study_package with:
    """A study's zip for a journal's data editor."""
    input:
        unpack(study_package_inputs),
    output:
        archive="results/studies/{study}/replication-package.zip",
        matters="results/studies/{study}/.package.txt",
    log:
        "results/logs/studies/{study}/package.log",
    params:
        step=step(
            "replication.package.study.write_package",
            files=study_package_files,
            data=study_data,
            name=name_of,
            study=study_of,
        ),


if STUDY:
    FINAL = study_targets(STUDY)

    rule package:
        input:
            f"results/studies/{STUDY}/replication-package.zip",
            FINAL,
