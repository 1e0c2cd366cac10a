"""What the readers of GRIB, GeoTIFF and archives are built from."""
