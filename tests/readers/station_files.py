"""Station files written by hand, each to its format's specification, on a sun from pvlib."""

import numpy as np
import pandas as pd
import pvlib

LAT, LON = 9.0, 7.5


def sunlight(moments_utc, lat=LAT, lon=LON):
    """W m-2 under a steady haze."""
    zenith = pvlib.solarposition.ephemeris(pd.DatetimeIndex(moments_utc), lat, lon)["zenith"].to_numpy()
    return np.maximum(800 * np.cos(np.radians(zenith)), 0).round()


def hours_of(*days):
    return pd.DatetimeIndex([pd.Timestamp(day) + pd.Timedelta(hours=hour) for day in days for hour in range(24)])


def typical_hours():
    """8760 starts of hours, each month from another year. February's is a leap year."""
    years = [1988, 1996, 1990, 1980, 1986, 1989, 1981, 2001, 2003, 1980, 1994, 1985]
    hours = pd.date_range("2001", periods=8760, freq="h")
    parts = {"year": np.take(years, hours.month - 1), "month": hours.month, "day": hours.day, "hour": hours.hour}
    return pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts)))


def epw(starts, ghi, zone=1, city="Abuja", comment="none", rows_an_hour=1):
    header = [
        f"LOCATION,{city},-,NGA,Test,650000,{LAT},{LON},{zone},344",
        *("DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0"),
        *("HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,none", f"COMMENTS 2,{comment}"),
        f"DATA PERIODS,1,{rows_an_hour},Data,Sunday, 1/ 1,12/31",
    ]
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},60,?9,25,99.9,40,97000,9999,9999,350,{g},100,{min(g, 50)}{',9' * 19}"
        for t, g in zip(starts, ghi, strict=True)
    ]
    return "\n".join(header + rows) + "\n"


def tmy3(starts, ghi):
    header = [
        f'650000,"ABUJA, AIRPORT",FC,1.0,{LAT},{LON},344',
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2),GHI source,DNI (W/m^2),DHI (W/m^2),RHum (%)",
    ]
    rows = [f"{t:%m/%d/%Y},{t.hour + 1:02}:00,0,{g},1,100,{min(g, 50)},40" for t, g in zip(starts, ghi, strict=True)]
    return "\n".join(header + rows) + "\n"


def pvgis_csv(head, columns, stamps, *values):
    place = f"Latitude (decimal degrees):\t{LAT}\nLongitude (decimal degrees):\t{LON}\nElevation (m):\t344\n"
    rows = "".join(f"{t:%Y%m%d:%H%M},{','.join(map(str, row))}\n" for t, *row in zip(stamps, *values, strict=True))
    return f"{place}{head}\n{columns}\n{rows}\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union\n"


def pvgis_json(outputs, location=(), **inputs):
    location = {"latitude": LAT, "longitude": LON, **dict(location)}
    inputs = {"location": location, "meteo_data": {"radiation_db": "PVGIS-SARAH3"}, **inputs}
    return {"inputs": inputs, "outputs": outputs, "meta": {"inputs": {}, "outputs": {}}}


def cams(period, rows, reference="Universal time (UT)"):
    header = [
        "Coding: utf-8",
        f"Latitude (positive North, ISO 19115): {LAT}",
        f"Longitude (positive East, ISO 19115): {LON}",
        f"Time reference: {reference}",
        f"Summarization (integration) period: {period} 0 min 0 s",
        "Observation period;TOA;Clear sky GHI;GHI;BHI;DHI;BNI;Reliability",
    ]
    lines = [f"{start}:00:00.0/{end}:00:00.0;0;{1.1 * g};{g};0;{g / 4};{g / 2};1" for start, end, g in rows]
    return "\n".join([*(f"# {line}" for line in header), *lines]) + "\n"


def toa5(columns, rows):
    """`columns` are (name, unit, processing)."""
    header = [("TOA5", "Jos", "CR1000", "1", "CR1000.Std.28", "CPU:met.CR1", "2", "Table")]
    header += zip(("TIMESTAMP", "TS", ""), ("RECORD", "RN", ""), *columns, strict=True)
    lines = [",".join(f'"{cell}"' for cell in line) for line in header]
    lines += [",".join([f'"{stamp}"', str(n), *map(str, values)]) for n, (stamp, *values) in enumerate(rows)]
    return "\r\n".join(lines) + "\r\n"
