FINAL = f"results/studies/{STUDY}/paper.{'pdf' if HAS_TEX else 'tex'}"


rule package:
    input:
        f"results/studies/{STUDY}/replication-package.zip",
