"""Thermobench: record and fit transient heat-transfer experiments."""
