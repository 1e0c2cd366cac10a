"""The atlas folder: maps, a table of regions, a NetCDF climatology and a page that ties them together."""
