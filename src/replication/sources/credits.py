"""Whose the pinned data are, on what terms, and how to get them from their publishers."""

# The citation, and the conditions of use.
PROVENANCE = {
    "psid": (
        "Panel Study of Income Dynamics, public use dataset. Produced and distributed by the "
        "Survey Research Center, Institute for Social Research, University of Michigan, Ann Arbor, "
        "MI. The extract of Hyslop (1999) and Fernández-Val (2009), as data set psid of the R "
        "package bife 0.7.3.",
        "The PSID is free to registered users, for research and aggregate reporting. They may not "
        "pass on its data, and must deposit extracts in its repository at openICPSR "
        "(https://simba.isr.umich.edu/U/CondUse.aspx). The R package is under the GPL.",
    ),
    "laeven_valencia": (
        "Laeven, Luc, and Fabian Valencia (2018). Systemic Banking Crises Revisited [data set]. "
        "IMF Working Paper 18/206.",
        "It is free to download, under the IMF's copyright. We know of no licence to pass it on.",
    ),
    "wdi": (
        "World Bank (2017). World Development Indicators [data set], release of 1 February 2017.",
        'The release is marked "Open". The Bank now issues these indicators under CC BY 4.0.',
    ),
}
# The official address, and the steps there.
WAYS = {
    "psid": (
        "https://psidonline.isr.umich.edu",
        "Register there and accept the conditions; the Data Center then gives the survey's "
        "variables. This extract was made by others, and we cannot rebuild it from those. For the "
        "very file, download the source of bife 0.7.3 from CRAN, R's archive of packages, and copy "
        "its data/psid.rda into data/raw.",
    ),
    "laeven_valencia": (
        "https://www.imf.org/en/Publications/WP/Issues/2018/09/14/Systemic-Banking-Crises-Revisited-46232",
        "Download the data that go with the paper, unpack them, and put the workbook in data/raw "
        "under any name. No registration is needed. The pinned address is a third party's copy.",
    ),
    "wdi": (
        "https://datatopics.worldbank.org/world-development-indicators/wdi-archives.html",
        "Download the archived release nearest to February 2017, and put it in data/raw/wdi under "
        "any name. No registration is needed. Another release gives other numbers. The pinned "
        "addresses are a third party's copy in long form.",
    ),
}
# In the words that the publisher prescribes.
ACKNOWLEDGEMENTS = {
    "psid": "The collection of data used in this study was partly supported by the National "
    "Institutes of Health under grant number R01 HD069609 and R01 AG040213, and the National "
    "Science Foundation under award numbers SES 1157698 and 1623684.",
}
