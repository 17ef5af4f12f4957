"""Weather services' own files. The figures are those of the reference folder's README."""

import numpy as np
import pytest
import xarray as xr

ERA5_POINT = {"lat": 52.6, "lon": 13.1}
# Pattern, options, rows, missing, mean, maximum, and whether it spans a year.
FILES = [
    ("nrel_m2_hourly/silon.csv", {}, 43823, 0, 4.600, 35.71, True),
    ("nrel_m2_10min/m2-80m.csv.gz", {}, 525888, 57, 4.719, 40.41, True),
    ("inmet_porto_alegre/*.CSV", {}, 87648, 1396, 1.467, 6.7, True),
    ("inmet_porto_alegre/*.CSV", {"column": "VENTO, RAJADA MAXIMA (m/s)"}, 87648, 1419, 4.748, 33.2, True),
    ("inmet_original/*.CSV", {}, 3624, 15, 5.008, 24.8, False),
    ("inmet_original/*.CSV", {"column": "gust"}, 3624, 15, 7.171, 34.0, False),
    ("knmi/etmgeg_277.txt", {}, 12884, 2, 6.325, 19.5, True),
    ("knmi/etmgeg_277.txt", {"column": "FXX"}, 12884, 54, 13.183, 42.0, True),
    ("knmi/etmgeg_277.txt", {"column": "FHX"}, 12884, 2, 9.160, 24.0, False),
    ("asos/asos.txt", {}, 11280, 25, 5.187, 22.64, True),
    ("asos/asos.txt", {"column": "gust"}, 11280, 9489, 13.439, 31.38, False),
    ("asos/asos.txt", {"column": "peak_wind_gust"}, 11280, 10041, 16.150, 31.38, False),
    ("noaa/725300.txt", {}, 4262, 122, 5.307, 16.0, False),
    ("noaa/725300.txt", {"column": "gust"}, 4262, 3365, 12.486, 21.6, False),
    ("noaa/011080-99999-2015", {}, 8608, 12, 5.893, 21.0, True),
    ("noaa/3876540.csv", {}, 1998, 54, 3.875, 12.96, False),
    ("noaa/3876540.csv", {"column": "HourlyWindGustSpeed"}, 1998, 1775, 11.076, 19.22, False),
    ("noaa/LCD_USW00014939_2020.csv", {}, 1999, 61, 4.349, 13.9, False),
    ("noaa/LCD_USW00014939_2020.csv", {"column": "gust"}, 1999, 1725, 12.877, 18.5, False),
    ("nrel_wtk/wind-resource-file.csv", {}, 8760, 0, 6.321, 25.61, True),
    ("nrel_wtk/wind-resource-file.csv", {"height": 100}, 8760, 0, 7.176, 30.84, False),
    ("nrel_wtk/*.srw", {}, 8760, 0, 6.007, 16.20, True),
    ("nrel_wtk/*.srw", {"height": 80}, 8760, 0, 6.768, 18.04, False),
    ("era5/ERA5_example_data.nc", ERA5_POINT, 8760, 0, 3.525, 13.13, True),
    ("typical_year/703165TY.csv", {}, 8760, 0, 5.072, 23.7, True),
    ("typical_year/*.epw", {}, 8760, 0, 1.210, 7.5, True),
]


def shown(command, files, options):
    return command("wind", *files, "--json", *(part for key, own in options.items() for part in (f"--{key}", own)))


@pytest.mark.parametrize(("pattern", "options", "rows", "missing", "mean", "top", "simulates"), FILES)
def test_file_as_found(command, shared, pattern, options, rows, missing, mean, top, simulates):
    facts = shown(command, sorted((shared / "outside/wind").glob(pattern)), options).json
    assert (facts["rows"], facts["missing"]) == (rows, missing)
    assert facts["mean_m_s"] == pytest.approx(mean, abs=5e-4)
    assert facts["max_m_s"] == pytest.approx(top, abs=5e-3)
    if simulates:
        settings = options | {"file": shared / "outside/wind" / pattern}
        flags = [part for key, own in settings.items() for part in ("--set", f"wind.{key}={own}")]
        brief = ["--set", "wind_levels.*.repair_h=", "--set", "branches.*.repair_h=0.001"]
        run = command("run", "textbook", "--years", 20_000, "--json", *flags, *brief).json
        # The textbook feeder's 2.2 faults a year, whatever the gaps.
        spread = run["indices"]["SAIFI"]["beta"]
        assert run["faults"] / 20_000 == pytest.approx(2.2, rel=4 * spread)
        assert "synthetic" not in " ".join(run["warnings"])


@pytest.mark.parametrize(
    ("name", "engine", "lat", "lon", "step_s"),
    [("ERA5_example_data.nc", "scipy", 52.6, 13.35, 3600), ("coast_wind_1.nc", "h5netcdf", 21.3, 90.1, 21600)],
)
def test_grid_at_a_point_is_xarrays(command, shared, name, engine, lat, lon, step_s):
    path = shared / "outside/wind/era5" / name
    point = xr.load_dataset(path, engine=engine).sel(latitude=lat, longitude=lon, method="nearest")
    speeds = np.hypot(point["u10"], point["v10"])
    facts = shown(command, [path], {"lat": lat, "lon": lon}).json
    assert (facts["rows"], facts["missing"], facts["step_s"]) == (speeds.size, 0, step_s)
    assert (facts["mean_m_s"], facts["max_m_s"]) == pytest.approx((float(speeds.mean()), float(speeds.max())))


def test_hours_per_level_and_year(command, shared):
    # 94 of the hourly readings reach 22 m/s.
    path = shared / "outside/wind/nrel_m2_hourly/silon.csv"
    facts = command("wind", path, "--set", "wind.line_height_m=80", "--json").json
    assert facts["hours"]["storm"] + facts["hours"]["hurricane"] == 94
    assert {year: sum(own.values()) for year, own in facts["years"].items()}["2016"] == 366 * 24
    printed = command("wind", path)
    assert all(word in printed.out for word in ("80 m", "m/s", "2014-01-01 01:00", "1 h", "4.60", "35.71", "2018"))
    assert "brought from 80 m to 10 m" in printed.err
