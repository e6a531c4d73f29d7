"""The names that the crisis sources and panels use."""

KEYS = ["country", "year"]
FLAGS = ["in_default", "in_wider"]  # which samples a row belongs to
WORKBOOK = "laeven_valencia_2018.xlsx"
COVERED_SHEET = "Crisis Years"
YEARS_SHEET = "Crisis Frequency"
EPISODES_SHEET = "Crisis Resolution and Outcomes"
SERIES = (
    "ny_gdp_mktp_kd_zg",  # real GDP growth
    "ny_gdp_pcap_kd",  # real GDP a head
    "ny_gdp_defl_kd_zg",  # inflation
    "fr_inr_rinr",  # real interest rate
    "fm_lbl_bmny_ir_zs",  # broad money over reserves
    "fm_ast_doms_cn",  # net domestic credit
    "ny_gdp_defl_zs",  # GDP deflator
    "fm_ast_nfrg_cn",  # net foreign assets
)
