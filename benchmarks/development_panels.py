"""Write the panels on which the default model is designed. None holds a scored week.

    python benchmarks/development_panels.py DATA_FOLDER OUT_FOLDER

Prints each panel's file and the week its backtest starts.
"""

import argparse
from pathlib import Path

import pandas as pd

NOAA_WEATHER = {
    "precipitation_amt_mm": "rain_mm",
    "station_avg_temp_c": "temp_mean_c",
    "station_min_temp_c": "temp_min_c",
    "reanalysis_relative_humidity_percent": "humidity_pct",
    "ndvi_se": "ndvi",
}


def before(path: Path, scored_from: str) -> pd.DataFrame:
    table = pd.read_csv(path, parse_dates=["week_start"])
    return table[table["week_start"] < scored_from]


def noaa_city(folder: Path, city: str) -> pd.DataFrame:
    """NOAA's years have 52 weeks each, so the rows are given consecutive weeks."""
    table = pd.read_csv(folder / "dengue_features_train.csv").merge(
        pd.read_csv(folder / "dengue_labels_train.csv")
    )
    table = table[table["city"] == city].rename(columns=NOAA_WEATHER | {"total_cases": "cases"})
    weeks = pd.date_range(table["week_start_date"].iloc[0], periods=len(table), freq="7D")
    return table[["cases", *NOAA_WEATHER.values()]].assign(area=city, week_start=weeks)


def upri_sheet(folder: Path, sheet: str, area: str | None) -> pd.DataFrame:
    workbook = folder / "Dengue-Rainfall_Dataset.xlsx"
    table = pd.read_excel(workbook, sheet_name=sheet, header=1, engine="calamine")
    new_year = pd.to_datetime(table["YR"].astype(str) + "-01-04")
    days = 7 * (table["WN"] - 1) - new_year.dt.day_of_week
    return pd.DataFrame(
        {
            "area": table[area] if area else "QUEZON CITY",
            "week_start": new_year + pd.to_timedelta(days, unit="D"),
            "cases": table.filter(like="DC_").iloc[:, 0],
            "rain_mm": table.filter(regex="^RF_").iloc[:, 0],
        }
    ).drop_duplicates(["area", "week_start"])


def panels(data: Path) -> dict[str, tuple[pd.DataFrame, str]]:
    upri, noaa = data / "cases/upri_regions", data / "cases/san_juan_iquitos"
    regions = upri_sheet(upri, "Regional Data", "REGION")
    city = upri_sheet(upri, "QC Data", None)
    countries = upri_sheet(upri, "Country Data", "COUNTRY")
    return {
        "provinces": (before(data / "panels/ph_provinces.csv", "2019-01-13"), "2017-07-16"),
        "regions": (regions[regions["week_start"] < "2019"], "2017-07-10"),
        "countries": (countries[countries["area"] != "PHILIPPINES"], "2019-01-07"),
        "iloilo": (before(data / "panels/iloilo_city.csv", "2022-01-09"), "2015-01-04"),
        "quezon_city": (city[city["week_start"] < "2019"], "2014-01-06"),
        "san_juan": (noaa_city(noaa, "sj"), "1998-01-05"),
        "iquitos": (noaa_city(noaa, "iq"), "2005-01-01"),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    for name, (table, start) in panels(args.data).items():
        table.to_csv(args.out / f"{name}.csv", index=False)
        print(args.out / f"{name}.csv", start)


if __name__ == "__main__":
    main()
