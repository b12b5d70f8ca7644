"""Files: the project's own netCDF, and the formats that users bring."""
