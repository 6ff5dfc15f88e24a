"""Builds a model of any kind from encounters and settings."""
