# What the engine's rules, and those of studies.smk, ask of this repository.

from replication.common.study_folders import FOLDER


def check_settings():
    """The settings were checked as they were read, but for data that this run has prepared."""
    if any("prepare" in study for study in STUDIES.values()):
        configuration.check_studies(config, CONFIG_FILES, workflow.config_settings.config, STUDY)


def study_package_files(wildcards):
    from replication.package.study import code_files

    written = [*FOLDER.glob(f"{wildcards.study}.yaml"), "config.yaml"]
    return [*code_files(), *written, *study_texts(wildcards)]
