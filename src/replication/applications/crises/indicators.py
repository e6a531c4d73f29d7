"""The regressors, from the World Bank's series."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

INPUTS = {
    "gdp_growth": ["ny_gdp_mktp_kd_zg"],
    "log_gdp_per_head": ["ny_gdp_pcap_kd"],
    "inflation": ["ny_gdp_defl_kd_zg"],
    "real_interest_rate": ["fr_inr_rinr"],
    "money_to_reserves": ["fm_lbl_bmny_ir_zs"],
    "credit_growth": ["fm_ast_doms_cn", "ny_gdp_defl_zs"],
    "foreign_assets_growth": ["fm_ast_nfrg_cn"],
}


def describe(indicator: str) -> str:
    codes = (series.upper().replace("_", ".") for series in INPUTS[indicator])
    return f"{indicator.replace('_', ' ')} ({', '.join(codes)})"


def growth(stock: pd.Series) -> pd.Series:
    previous = stock.groupby("country").shift()
    return 100 * (stock - previous) / previous.abs()  # a stock can be negative


def compute_indicators(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    income = series["ny_gdp_pcap_kd"]
    indicators = {
        "gdp_growth": series["ny_gdp_mktp_kd_zg"],
        "log_gdp_per_head": np.log(income.where(income > 0)),
        "inflation": series["ny_gdp_defl_kd_zg"],
        "real_interest_rate": series["fr_inr_rinr"],
        "money_to_reserves": series["fm_lbl_bmny_ir_zs"],
        "credit_growth": growth(series["fm_ast_doms_cn"] / series["ny_gdp_defl_zs"]),
        "foreign_assets_growth": growth(series["fm_ast_nfrg_cn"]),
    }
    return pd.DataFrame(indicators).replace([np.inf, -np.inf], np.nan)


def other_definitions(series: Mapping[str, pd.Series]) -> dict[str, dict[str, pd.Series]]:
    """By title, usual alternatives to some indicators. An absent series must be all missing."""
    real_gdp, assets = series["ny_gdp_mktp_kn"], series["fm_ast_nfrg_cn"]
    private, gdp = series["fs_ast_prvt_gd_zs"], real_gdp * series["ny_gdp_defl_zs"] / 100
    real_credit, share = series["fm_ast_doms_cn"] / series["ny_gdp_defl_zs"], 100 * assets / gdp
    prices = {"inflation": series["fp_cpi_totl_zg"]}
    lending = {"credit_growth": growth(private * real_gdp)}
    abroad = {"foreign_assets_growth": growth(share)}

    def signed(stock: pd.Series) -> pd.Series:
        return 100 * (stock / stock.groupby("country").shift() - 1)

    return {
        "(a) CPI inflation": prices,
        "(b) Growth of real private credit": lending,
        "(c) Growth of foreign assets / GDP": abroad,
        "(a), (b) and (c)": prices | lending | abroad,
        "Growth of private credit / GDP": {"credit_growth": growth(private)},
        "Growth of domestic credit / GDP": {"credit_growth": growth(real_credit / real_gdp)},
        "Foreign assets / GDP": {"foreign_assets_growth": share},
        "Change in foreign assets / GDP": {
            "foreign_assets_growth": share.groupby("country").diff()
        },
        "Growth over the signed base": {
            "credit_growth": signed(real_credit),
            "foreign_assets_growth": signed(assets),
        },
    }
