# What a study needs in this repository, beside the engine's rules.

from replication.common.study_folders import FOLDER


def check_settings():
    """The settings were checked as they were read, but for data that this run has prepared."""
    if any("prepare" in study for study in STUDIES.values()):
        configuration.check_studies(config, CONFIG_FILES, workflow.config_settings.config, STUDY)


def study_package_files(wildcards):
    from replication.package.study import code_files

    written = [*FOLDER.glob(f"{wildcards.study}.yaml"), "config.yaml"]
    return [*code_files(), *written, *study_texts(wildcards)]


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
