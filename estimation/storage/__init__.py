"""Fits and averages of fits as netCDF files."""
