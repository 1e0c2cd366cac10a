"""The names that variables go by in people's own files."""

# In lower case, with underscores between words.
COMMON_NAMES = {
    "ghi": (
        *("global_horizontal_irradiance", "global_radiation", "global_solar_radiation", "solar_radiation"),
        *("shortwave_radiation", "shortwave_radiation_sum", "sw_in", "sw_in_f"),
    ),
    "dhi": ("diffuse_horizontal_irradiance", "diffuse_radiation", "diffuse", "dhi_observed", "sw_dif"),
    "dni": ("direct_normal_irradiance", "direct_normal_radiation", "bni"),
    "par": ("par_in", "photosynthetically_active_radiation"),
    "ppfd": ("ppfd_in",),
    "ppfd_diffuse": ("ppfd_dif",),
    "sunshine": ("sunshine_hours", "sunshine_duration"),
    "tmin": ("t_min",),
    "tmax": ("t_max",),
    "dew_point": ("tdew", "dewpoint", "temp_dew"),
    "relative_humidity": ("rh", "humidity"),
    "clear_sky_index": ("kt_clear_sky",),
    "aerosol_depth": ("aod", "aod550", "aod_550", "aerosol_optical_depth"),
}
