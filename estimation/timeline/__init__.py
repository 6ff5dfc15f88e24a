"""Places records on a timeline of occasions, seasons, periods and ages."""
