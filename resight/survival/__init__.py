"""The public face of estimation: encounters, models and fits."""
