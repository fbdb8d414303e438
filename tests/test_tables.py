"""Synthetic tables as people save them."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from windex_xr.errors import WindexError, WindexWarning
from windex_xr.io.tables import read_positions, read_table, sources

DAYS = pd.date_range("2020-03-11", periods=4)
SPEEDS = [12.5, np.nan, 30.0, 7.25]
CLEAN = "date,Gust (km/h)\n2020-03-11,12.5\n2020-03-12,\n2020-03-13,30\n2020-03-14,7.25\n"
HEAD, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)


@pytest.fixture
def save(tmp_path):
    def write(content, name="mast.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def read(save):
    def only(content, **options):
        (dataset,) = read_table(save(content), **options)
        return dataset

    return only


def dated(form):
    return HEAD + "".join(f'"{day:{form}}"{row[10:]}' for day, row in zip(DAYS, ROWS, strict=True))


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": ("Böen in Malmö\n" + CLEAN).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "aligned": CLEAN.replace("date,", "date      ,").replace(",", "  "),
    "name with spaces": CLEAN.replace(",\n", ",-\n").replace(",", "  ").replace("Gu", "Top Gu"),
    "title": "Storms, 2020\nDate,2024-01-05\nYear,2020\n,\n" + CLEAN,
    "unit in notes": "# Units: km/h\n" + CLEAN.replace(" (km/h)", ""),
    "units row": "date,gust\nyyyy-mm-dd,[km/h]\n" + BODY,
    "unit in name": "date,gust_kmh\n" + BODY,
    "unnamed dates": ",Gust (km/h)\n" + BODY,
    "empty rows": CLEAN.replace("\n", "\n\n,\n  \n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "quoted": CLEAN.replace("12.5", '"12,5"').replace("7.25", '"7,25"'),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "shuffled and repeated": HEAD + "".join(ROWS[::-1]) + ROWS[0],
    "two files in one": HEAD + "".join(ROWS[:2]) + HEAD + "".join(ROWS[2:]),
    "summary": CLEAN + "Mean,16.6\nSource: a mast",
    "row commented out": CLEAN + "#2020-03-15,400\n",
    "trailing commas": HEAD + BODY.replace("\n", ",\n"),
    "short row": CLEAN.replace("12,\n", "12\n"),
    **{code: CLEAN.replace(",\n", f",{code}\n") for code in ("-999", "999.9", '"9,999"', "M")},
    **{form: dated(form) for form in ("%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d")},
    "two-digit years": dated("%d.%m.%y"),
    "German month": dated("%d. März %Y"),
    "Excel's days": HEAD + "".join(f"{43901 + i}{row[10:]}" for i, row in enumerate(ROWS)),
    "parts": "Year,Month,Day,Gust (km/h)\n" + BODY.replace("-", ","),
    "day of year": "year,doy,gust km/h\n"
    + "".join(f"2020,{71 + i}{r[10:]}" for i, r in enumerate(ROWS)),
    "block above": "latitude,longitude,elevation\n52.5,13.4,38\n\n" + CLEAN,
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_clean_result(read, form):
    speed = read(SAVED[form])["wind_speed"]
    assert_array_equal(speed["time"], DAYS)
    assert_array_equal(speed.sel(station="mast"), SPEEDS)
    assert speed.attrs["original_units"] == "km h-1"
    assert speed.attrs["standard_name"] == "wind_speed_of_gust"


@pytest.mark.parametrize(
    ("table", "time"),
    [
        ("year,month,day,hour,wind\n2020,12,31,24,5", "2021-01-01"),
        ("time,wind\n2020-12-31 24:00,5", "2021-01-01"),
        ("time,wind\n2020-06-01T01:00+02:00,5", "2020-05-31T23:00"),
        ("Time (UTC+1),wind\n2020-06-01 01:00,5", "2020-06-01"),
        ("time,wind\n6/13/2020 1:30 PM -0500,5", "2020-06-13T18:30"),
        ("date,time,wind\n13.06.2020,0030,5", "2020-06-13T00:30"),
        ("date,time,wind\n2020-06-13 00:00:00,13:30:00,5", "2020-06-13T13:30"),
        ("time wind\n2020-06-13 13:30 5", "2020-06-13T13:30"),
        ("date,wind\n2020061313,5", "2020-06-13T13:00"),
        ("timestamp,wind\n1592055000,5", "2020-06-13T13:30"),
        ("date (dd/mm/yyyy),wind\n01/02/2020,5", "2020-02-01"),
        ("year,month,wind\n2020,Feb,5", "2020-02-01"),
        ("#YY MM DD hh mm WSPD\n#yr mo dy hr mn m/s\n2020 06 13 13 30 5", "2020-06-13T13:30"),
    ],
)
def test_times(read, table, time):
    speed = read(table + "\n")["wind_speed"]
    assert (speed["time"].values[0], speed.item()) == (np.datetime64(time), 5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("", "empty"),
        (HEAD, "empty"),
        ("<!DOCTYPE html><html>404</html>", "HTML"),
        (CLEAN + "2020-0", "truncated"),
        (CLEAN + '2020-03-15,"1', "truncated"),
        (gzip.compress(CLEAN.encode())[:-12], "truncated"),
        (CLEAN.replace("7.25", "7,25"), "Line 5 .* 3 cells"),
        (CLEAN.replace("7.25", "7.2.5"), "'7.2.5' .* line 5"),
        (CLEAN.replace("03-13", "02-30"), "'2020-02-30' .* line 4"),
        (CLEAN.replace("2020-03-13", ""), "nothing under 'date'"),
        (CLEAN + "\n,\nGust (km/h),date\n5,2020-03-15\n# end\n", "second header"),
        ("date,gust\n01/02/2020,5\n02/02/2020,6\n", "dayfirst="),
        ("date,gust\n13/02/2020,5\n02/14/2020,6\n", "not a date"),
        ("date,gust,wind speed\n2020-01-01,5,3\n", r"'gust' \(gust\), 'wind speed' \(mean"),
        ("date,mean (kt),max (kt)\n2020-01-01,5,9\n", "several winds"),
        ("date,temperature,rain\n2020-01-01,5,3\n", "No wind"),
        ("date,Casper,Wind River\n2020-01-01,5,3\n", "wide=True"),
        ("site,date,gust\nCork,2020-01-01,5\nCo", "truncated"),
        ("date,wind direction\n2020-01-01,50\n", "No wind"),
        ("date,station,gust\n2020-01-01,A,5\n2020-01-02,,6\n", "Fill in the station"),
        ("year,Jan,Feb,Mar,Apr,May,Jun\n2020,1,2,3,4,5,6\n", "each month"),
        ("date gust temp\n2020-01-01 5 3\n2020-01-02 4\n2020-01-03 5 3\n", "lacks a value"),
        (
            "date,farm,gust\n" + "".join(f"2020-01-01,F{i},{i}\n" for i in range(9)),
            "station_column",
        ),
        (CLEAN + "x" * (2**20 + 1), "line longer"),
        (gzip.compress(b"0" * 2**25), "expands past"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(read, table, message):
    with pytest.raises(WindexError, match=message):
        read(table)


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(sources, "MAX_TABLE_BYTES", 50)
    with pytest.raises(WindexError, match="limit for a table"):
        read(CLEAN)


def test_options_settle_ambiguity(read):
    table = "date,farm,Gust (kt),mean\n01/02/2020,A,9,5\n"
    dataset = read(table, dayfirst=False, var="GUST", station_column="farm", units="mph")
    assert dataset["wind_speed"].sel(time="2020-01-02", station="A") == 9
    assert dataset["wind_speed"].attrs["original_units"] == "mph"


@pytest.mark.parametrize("notes", ["", "Converted from knots\n", "Station: Knots Landing\n"])
def test_no_unit_is_invented(read, notes):
    assert "original_units" not in read(notes + "date,gust\n" + BODY)["wind_speed"].attrs


def test_counts(read):
    cells = ["<31", "-9999", "-3", "broken", "calm", "40"]
    rows = "".join(f"2020-01-0{day + 1},{cell}\n" for day, cell in enumerate(cells))
    speed = read(f"date,gust\n{rows}2020-01-06,40\n")["wind_speed"]
    assert_array_equal(speed[:, 0], [0, np.nan, np.nan, np.nan, 0, 40])
    assert [count for name, count in speed.attrs.items() if name.startswith("n_")] == [1] * 5


def test_rows_that_disagree_keep_the_larger_with_its_direction(read):
    with pytest.warns(WindexWarning, match="disagree"):
        dataset = read("date,gust,dir\n2020-01-01,30,SW\n2020-01-01,9,90\n2020-01-01,,10\n")
    assert (dataset["wind_speed"].item(), dataset["wind_from_direction"].item()) == (30, 225)


def test_long_and_wide_forms_agree(read):
    wide = read("date,Airport,007,NA\n2020-01-01,5,6,\n2020-01-02,7,8,9\n")
    rows = ["01,Airport,5", "01,007,6", "02,NA,9", "02,Airport,7", "02,007,8"]
    long = read("date,site,wind\n" + "".join(f"2020-01-{row}\n" for row in rows))
    assert wide["wind_speed"].equals(long["wind_speed"])
    assert list(wide["station"].values) == ["Airport", "007", "NA"]


@pytest.mark.parametrize(
    "table",
    ["year,A (kt),B (mph)\n1990,5,6\n", "year,site,value,unit\n1990,A,5,kt\n1990,B,6,mph\n"],
)
def test_each_unit_is_kept_apart(save, table):
    speeds = [dataset["wind_speed"] for dataset in read_table(save(table))]
    found = [(s["station"].item(), s.item(), s.attrs["original_units"]) for s in speeds]
    assert found == [("A", 5, "knots"), ("B", 6, "mph")]


@pytest.mark.parametrize("day", ["{}-01-15", "15 Jan"])
def test_annual_maxima_stay_so_when_dated(read, day):
    rows = "".join(f"{year},{day.format(year)},30\n" for year in (1990, 1991, 1992))
    assert list(read("year,date,gust\n" + rows)["year"]) == [1990, 1991, 1992]


def test_components(read):
    dataset = read("valid_time,u10,v10\n2020-01-01,-3,-4\n")
    assert (dataset["wind_speed"].item(), dataset["height"].item()) == (5, 10)
    assert_allclose(dataset["wind_from_direction"], 36.87, atol=0.01)


def test_heights_and_namesakes_are_not_merged(read):
    masts = read("date,height,wind\n2020-01-01,10,5\n2020-01-01,80,9\n")
    assert_array_equal(masts["height"], [10, 80])
    towns = read("date,station,name,wind\n2020-01-01,1,Bray,5\n2020-01-01,2,Bray,9\n")
    assert list(towns["station"].values) == ["Bray (1)", "Bray (2)"]


def test_code_pages(read):
    table = "date,station,gust\n2020-01-01,Мурманск,5\n".encode("cp1251")
    assert read(table, encoding="cp1251")["station"].item() == "Мурманск"
    with pytest.warns(WindexWarning, match="encoding="):
        read(table)


def test_workbook(tmp_path):
    path = tmp_path / "book.xlsx"
    frame = pd.DataFrame({"date": DAYS, "gust": SPEEDS})
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"about": ["synthetic"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="A", startrow=2, startcol=1, index=False)
        frame.to_excel(book, sheet_name="B")
    with pytest.raises(WindexError, match="several sheets: 'A', 'B'"):
        read_table(path)
    assert_array_equal(read_table(path, sheet="a")[0]["wind_speed"][:, 0], SPEEDS)


def test_archive_passes_over_notes_but_not_damage(tmp_path):
    path = tmp_path / "winds.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in {"a.csv": CLEAN, "in/b.csv": CLEAN, "about.txt": "Synthetic."}.items():
            archive.writestr(name, text)
    assert [dataset["station"].item() for dataset in read_table(path)] == ["a", "b"]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("c.csv", CLEAN + "2020-0")
    with pytest.raises(WindexError, match=r"c\.csv .* truncated"):
        read_table(path)


def test_positions(save):
    table = "Station;Latitude;Longitude;Elevation (ft);Height\n007;53,5;6°15'W;100;10\n"
    positions = read_positions(save(table))
    assert_allclose(positions.loc["007"], [53.5, -6.25, 30.48, 10])
    assert read_positions(positions).equals(positions)
    with pytest.raises(WindexError, match="two positions"):
        read_positions(save("station,lat,lon\nA,1,2\nA,3,4\n"))


def test_a_fault_deep_in_a_long_table_is_placed(read):
    rows = [f"{day:%Y-%m-%d},5\n" for day in pd.date_range("1900", periods=40_000)]
    assert read("date,gust\n" + "".join(rows) + "End of data\n")["wind_speed"].count() == 40_000
    rows[30_000] = rows[30_000].replace(",5", ",5,5")
    with pytest.raises(WindexError, match="Line 30002 "):
        read("date,gust\n" + "".join(rows))
