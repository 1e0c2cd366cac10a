"""A stand-in for NASA POWER on loopback, which enforces the documented limits."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

UNITS = {"ALLSKY_SFC_SW_DWN": "kW-hr/m^2/day", "RH2M": "%", "AOD_55": "dimensionless"}
CONSTANTS = {"RH2M": 60, "AOD_55": 0.4}


def served_ghi(year, lat, lon):
    return 4 + (year - 2015) / 10 + lat / 20 + lon / 100


def _refusal(step, query, monthly_end):
    edges = [float(query[f"{axis}-{end}"]) for axis in ("latitude", "longitude") for end in ("min", "max")]
    sides = (edges[1] - edges[0], edges[3] - edges[2])
    rules = {
        "A box is 2 to 10 degrees a side.": all(2 <= side <= 10 for side in sides),
        "Use whole degrees.": not any(edge % 1 for edge in edges),
        "A regional request takes one parameter.": "," not in query["parameters"],
        "Dates are YYYYMMDD, or years for monthly.": len(query["start"]) == (4 if step == "monthly" else 8),
        "At most 366 days.": query["start"][:4] == query["end"][:4],
        "Ask for UTC.": query.get("time-standard") == "UTC",
        f"The data is available to {monthly_end}/12/31.": step != "monthly" or int(query["end"]) <= monthly_end,
    }
    return [rule for rule, kept in rules.items() if not kept]


def _document(step, query, is_missing):
    name, year = query["parameters"], int(query["start"][:4])
    keys = (
        [f"{year}{m:02d}" for m in range(1, 14)]
        if step == "monthly"
        else pd.date_range(query["start"], query["end"]).strftime("%Y%m%d")
    )
    grid = (
        (np.arange(-89.5, 90), np.arange(-179.5, 180))
        if name.startswith(("ALLSKY", "AOD"))
        else (np.arange(-90, 90, 0.5), np.arange(-180, 180, 0.625))
    )
    lats, lons = (
        axis[(axis >= float(query[f"{key}-min"])) & (axis <= float(query[f"{key}-max"]))]
        for axis, key in zip(grid, ("latitude", "longitude"), strict=True)
    )

    def series(lat, lon):
        value = CONSTANTS.get(name, served_ghi(year, lat, lon))
        return {key: -999.0 if is_missing(name, key) else value for key in keys}

    features = [
        {
            "geometry": {"coordinates": [lon, lat, 0]},
            "properties": {"parameter": {name: series(lat, lon)} if name in UNITS else {}},
        }
        for lat in lats
        for lon in lons
    ]
    return {
        "features": features,
        "parameters": {name: {"units": UNITS.get(name)}},
        "header": {"fill_value": -999, "time_standard": "UTC", "api": {"version": "v2.8"}},
        "messages": [] if name in UNITS else [f"{name} is not available."],
    }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        server.calls += 1
        if trouble := server.troubles.get(server.calls):
            return trouble(self)
        if url.path.startswith("/store.zarr/"):
            path = server.store / url.path.removeprefix("/store.zarr/")
            server.served.append(self.path)
            return self.answer(200, path.read_bytes()) if path.is_file() else self.answer(404, b"")
        *_, step, kind = url.path.split("/")
        if (step, kind) == ("monthly", "configuration"):
            return self.answer(200, json.dumps({"settings": {"end": f"{server.monthly_end}-12-31T00:00:00"}}).encode())
        if step not in ("daily", "monthly") or kind != "regional":
            return self.answer(404, b"<html>Not found</html>")
        query = dict(parse_qsl(url.query))
        if messages := _refusal(step, query, server.monthly_end):
            return self.answer(422, json.dumps({"messages": messages}).encode())
        server.served.append(self.path)
        return self.answer(200, json.dumps(_document(step, query, server.is_missing)).encode())

    def answer(self, status, body, **headers):
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class PowerServer(ThreadingHTTPServer):
    def __init__(self, store):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.store, self.calls, self.served = store, 0, []
        self.troubles = {}  # by call number: a function of the handler
        self.monthly_end = 2024
        self.is_missing = lambda parameter, date: False
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, kwargs={"poll_interval": 0.02}, daemon=True).start()
